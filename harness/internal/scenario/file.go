// Package scenario reads scenario files into options, and writes options as
// scenario files. The keys are those of package options.
package scenario

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
	"github.com/faultline-net/faultline/topologies"
)

// Format is the newest format. A change that gives a stored file another meaning
// needs a new one, and every older one must still be read.
const Format = 1

// File is what Open found. It is empty if that was no scenario and can be read again.
type File struct {
	// Root is a scenario's document. Guessed says that nothing told its encoding.
	Root    *syntax.Node
	Guessed bool
	// Piped is a topology that came through a pipe.
	Piped *topologies.Graph
}

// Open reads source if it may be a scenario file.
func Open(source string) (File, error) {
	info, err := os.Stat(source)
	if err != nil || info.IsDir() || info.Size() > syntax.MaxYAMLBytes {
		return File{}, nil
	}
	data, err := readAtMost(source, largestPiped)
	if err != nil {
		return File{}, err
	}
	text, guessed, err := syntax.Decode(data)
	file := File{Guessed: guessed}
	if err == nil && mayBeScenario(text) {
		// What is not YAML may still be a topology, and Parse reports the rest.
		file.Root, _ = syntax.YAML(text)
		if file.Root.Get("format") != nil && file.Root.Get(networkKeys...) != nil {
			return file, nil
		}
	} else if info.Mode().IsRegular() {
		return File{}, nil
	}
	g, err := topologies.Parse(source, data)
	switch {
	case errors.Is(err, topologies.ErrScenario) && file.Root != nil:
		return file, nil
	case err != nil || !info.Mode().IsRegular():
		return File{Piped: g}, err
	}
	return File{}, nil
}

// largestPiped is just past the size at which a topology is refused.
const largestPiped = 64<<20 + 1

func readAtMost(path string, limit int64) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, limit))
}

// mayBeScenario looks for a scenario's keys, which spares a topology being parsed twice.
func mayBeScenario(text string) bool {
	text = strings.ToLower(text)
	for _, key := range []string{"topology", "lab", "attach", "schemes", "timeline", "expect"} {
		for rest, found := text, true; found; {
			_, rest, found = strings.Cut(rest, key)
			value, isKey := strings.CutPrefix(strings.TrimLeft(rest, `"' `), ":")
			// A BRITE file opens with "Topology: (".
			if isKey && !strings.HasPrefix(strings.TrimLeft(value, " "), "(") {
				return true
			}
		}
	}
	return false
}

// CheckFormat comes before any other check, since a newer format may have any keys.
func CheckFormat(root *syntax.Node) error {
	n := root.Get("format")
	if n == nil {
		return root.Errorf(`a scenario needs the line "format: %d"`, Format)
	}
	format, err := strconv.Atoi(n.Text)
	switch {
	case err != nil || format < 1:
		return n.Errorf("format must be a whole number such as %d, not %.60q", Format, n.Text)
	case format > Format:
		return n.Errorf("the scenario has format %d, and this version reads up to format %d: upgrade Faultline", format, Format)
	}
	return nil
}

// Beside resolves a path that a scenario file gives.
func Beside(file, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(file), path)
}

// IsFile reports whether there is something other than a directory at path.
func IsFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// Topology loads the topology that a scenario file holds or names. The name is
// that of a built-in network or a generator, and otherwise empty.
func Topology(file string, n *syntax.Node) (g *topologies.Graph, name string, err error) {
	if n.Kind == syntax.Map {
		g = new(topologies.Graph)
		return g, "", g.UnmarshalYAML(n.Source)
	}
	if n.Text == "" {
		return nil, "", n.Errorf("topology must be a name, a path or a mapping with links")
	}
	source := Beside(file, n.Text)
	// A file in the working directory must not stand in for one beside the scenario.
	if !IsFile(source) && !IsFile(n.Text) && (strings.Contains(n.Text, ":") || !strings.ContainsAny(n.Text, "./")) {
		source = n.Text
		name = n.Text
	}
	g, err = topologies.Load(source)
	if err != nil {
		return nil, "", n.Errorf("%w", err)
	}
	return g, name, nil
}
