package topologies

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Load returns the topology that spec names: a built-in network (cost239, nsfnet,
// abilene), a generator (ring:8, grid:4x4, fattree:4, waxman:32,links=64,seed=1,
// glp:32), or a file in any format that Parse reads.
func Load(spec string) (*Graph, error) {
	if pairs, ok := builtins[spec]; ok {
		return builtin(spec, pairs)
	}
	kind, args, hasArgs := strings.Cut(spec, ":")
	gen, isGenerator := generators[kind]
	if isGenerator && hasArgs {
		return gen.generate(spec, args)
	}
	data, err := readFile(spec)
	switch {
	case err == nil:
		return Parse(spec, data)
	case !errors.Is(err, fs.ErrNotExist):
		return nil, err
	case isGenerator:
		return gen.generate(spec, args)
	}
	names, examples := slices.Sorted(maps.Keys(builtins)), []string{}
	for _, name := range slices.Sorted(maps.Keys(generators)) {
		examples = append(examples, generators[name].example)
		if hasArgs {
			names = append(names, name+":"+args)
		}
	}
	advice := closest(spec, names)
	if advice == "" && filepath.Base(spec) == spec && filepath.Ext(spec) == "" {
		advice = fmt.Sprintf(" (try %s, or a generator: %s)", strings.Join(names[:len(builtins)], ", "), strings.Join(examples, " "))
	}
	return nil, fmt.Errorf("no topology or file %q%s", spec, advice)
}

// closest returns a hint if one of the names, or a file beside the missing one, is like it.
func closest(missing string, names []string) string {
	dir, base := filepath.Split(missing)
	if dir != "" {
		names = nil
	}
	entries, _ := os.ReadDir(filepath.Clean(dir)) // without them there is only less to suggest
	for _, entry := range entries {
		name := entry.Name()
		if entry.IsDir() {
			continue
		}
		if strings.TrimSuffix(name, filepath.Ext(name)) == base {
			return fmt.Sprintf(" (did you mean %q?)", name)
		}
		names = append(names, name)
	}
	if h := hint(base, names); strings.Contains(h, "did you mean") {
		return h
	}
	return ""
}

// readFile stops just past the size limit, so that an endless file is refused too.
func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, maxFileBytes+1))
}
