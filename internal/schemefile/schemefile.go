// Package schemefile finds the files that a scheme's options name, and notes
// which were read, so that a written scenario can carry them.
package schemefile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"sync"
)

// Source is where one scheme's files are.
type Source struct {
	// Carried holds the text of files that need no disk, by name. It comes first.
	Carried map[string]string
	// Dir, if set, is searched before the working directory.
	Dir string

	mu   sync.Mutex // guards used
	used map[string]string
}

type contextKey struct{}

// With returns a context whose planners take their files from s.
func With(ctx context.Context, s *Source) context.Context {
	return context.WithValue(ctx, contextKey{}, s)
}

func sourceOf(ctx context.Context) *Source {
	s, ok := ctx.Value(contextKey{}).(*Source)
	if !ok {
		return &Source{}
	}
	return s
}

// Locate returns the path of a file that must be on the disk, such as a program.
func Locate(ctx context.Context, name string) string {
	dir := sourceOf(ctx).Dir
	if dir == "" || filepath.IsAbs(name) {
		return name
	}
	beside := filepath.Join(dir, name)
	if _, err := os.Stat(beside); errors.Is(err, fs.ErrNotExist) {
		return name
	}
	return beside
}

// Read returns the text of a file.
func Read(ctx context.Context, name string) (string, error) {
	s := sourceOf(ctx)
	text, carried := s.Carried[name]
	if !carried {
		data, err := os.ReadFile(Locate(ctx, name))
		if errors.Is(err, fs.ErrNotExist) && s.Dir != "" && !filepath.IsAbs(name) {
			return "", fmt.Errorf("no file %s in %s or in the working directory", name, s.Dir)
		}
		if err != nil {
			return "", err
		}
		text = string(data)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.used == nil {
		s.used = map[string]string{}
	}
	s.used[name] = text
	return text, nil
}

// Used returns the text of the files that have been read, by name.
func (s *Source) Used() map[string]string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return maps.Clone(s.used)
}
