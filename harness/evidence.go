package harness

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"regexp"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/reports"
)

// maxKept bounds the failing trials of one scheme that get files. A scheme with
// no repair fails them all.
const maxKept = 100

// failing reports whether a trial is worth a closer look.
func failing(f *reports.Failure) bool {
	s := f.Summary
	return len(f.Violations) > 0 || f.Inconclusive != "" || s.Dropped+s.Looped+s.UnreachableLooped+s.TransientLoops > 0
}

// wantsEvidence reports whether a trial gets files in Out.
func (s *sweep) wantsEvidence(f *reports.Failure) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.Out != "" && failing(f) && s.kept < maxKept
}

// keepScenario writes a failing trial as a scenario that repeats it.
func (s *sweep) keepScenario(t fault.Trial, f *reports.Failure) error {
	return nil
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9_.+=-]+`)

// keep writes one of a trial's files, and returns its path within Out.
func (s *sweep) keep(folder string, t fault.Trial, extension string, write func(io.Writer) error) (string, error) {
	return s.writeFile(path.Join(folder, s.folder(), fmt.Sprintf("%04d-%s%s", t.Index, fileName(t.Name), extension)), write)
}

// folder names the scheme's own folders.
func (s *sweep) folder() string { return fmt.Sprintf("%d-%s", s.index+1, fileName(s.name)) }

func fileName(name string) string {
	name = unsafeInName.ReplaceAllString(name, "_")
	return name[:min(len(name), 100)]
}

func (s *Spec) writeFile(name string, write func(io.Writer) error) (string, error) {
	full := filepath.Join(s.Out, name)
	if err := os.MkdirAll(filepath.Dir(full), 0o777); err != nil {
		return "", err
	}
	file, err := os.Create(full)
	if err != nil {
		return "", err
	}
	return name, errors.Join(write(file), file.Close())
}
