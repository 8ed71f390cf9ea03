// Package study makes many runs from one file, and turns them into tables and plots.
//
// [Open] reads a [Study]. Its sweeps expand into cases, each of which is one scheme
// on one network under one set of failures. [Study.Run] gives each case to the
// harness and keeps its numbers, and [Report.Write] writes them up.
package study

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
)

// Study is a study file that has been read and checked.
type Study struct {
	Name, Title string
	// About says what is studied, and Source cites the paper that it is set beside.
	About, Source string
	// Needs says what data set the study reads, and where to get it.
	Needs string
	// Text is the file itself.
	Text string

	// file names the study in errors, and dir is where its paths start.
	file, dir string
	sweeps    []*sweep
	plots     []*plot
	cases     []*Case
}

//go:embed builtin/*.yaml
var builtIn embed.FS

// BuiltIn lists the names of the built-in studies.
func BuiltIn() []string {
	files, _ := fs.Glob(builtIn, "builtin/*.yaml") // the pattern is well formed
	names := make([]string, len(files))
	for i, file := range files {
		names[i] = strings.TrimSuffix(path.Base(file), ".yaml")
	}
	return names
}

// Open reads the built-in study or the file that source names. Errors match [harness.ErrInput].
func Open(source string) (*Study, error) {
	base := filepath.Base(source)
	s := &Study{Name: strings.TrimSuffix(base, filepath.Ext(base)), file: source, dir: filepath.Dir(source)}
	data, err := readSource(source)
	if err != nil {
		return nil, badInput(err)
	}
	if err := s.read(data); err != nil {
		return nil, s.inFile(err)
	}
	return s, nil
}

func readSource(source string) ([]byte, error) {
	data, err := builtIn.ReadFile("builtin/" + source + ".yaml")
	if err == nil {
		return data, nil
	}
	info, err := os.Stat(source)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("no study or file %q%s", source, suggest.Hint(source, BuiltIn()))
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a file", source)
	case info.Size() > syntax.MaxYAMLBytes:
		return nil, fmt.Errorf("%s is too large to be a study", source)
	}
	return os.ReadFile(source)
}

func (s *Study) inFile(err error) error { return badInput(syntax.InFile(s.file, err)) }

// inputError is a fault in the study or in a file that it names.
type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, harness.ErrInput} }

func badInput(err error) error { return inputError{err} }
