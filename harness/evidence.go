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

// evidence is how far a sweep has come in writing scenarios.
type evidence struct {
	// next is the first trial not yet looked at, and waiting holds the later ones that are finished.
	next    int
	waiting map[int]bool
	// kept counts the failing trials before next.
	kept int
	// topology is the part that all the scenarios share, once one has needed it.
	topology []byte
}

// keepScenarios notes that trial i is finished. It takes the trials in their
// order, so that the same ones get files however the work was shared out.
func (s *sweep) keepScenarios(i int) error {
	if s.Out == "" {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.waiting == nil {
		s.waiting = map[int]bool{}
	}
	for s.waiting[i] = true; s.waiting[s.next]; s.next++ {
		delete(s.waiting, s.next)
		if f := &s.run.Failures[s.next]; failing(f) {
			if err := s.keepScenario(s.trials[s.next], f); err != nil {
				return err
			}
		}
	}
	return nil
}

// keepScenario writes a failing trial as a scenario that repeats it.
func (s *sweep) keepScenario(t fault.Trial, f *reports.Failure) (err error) {
	if s.kept++; s.kept > maxKept {
		if s.kept == maxKept+1 {
			s.warn(fmt.Sprintf("more than %d trials of %s fail, and only the first %[1]d are kept as scenarios", maxKept, s.name))
		}
		return nil
	}
	if s.topology == nil {
		if s.topology, err = s.topologyText(); err != nil {
			return err
		}
	}
	text, err := s.repeat(s.name, t, s.run.BFD).text(s.topology)
	if t.Acts() {
		err = fmt.Errorf("%w: its timeline has an action written in Go", errNoScenario)
	}
	if errors.Is(err, errNoScenario) {
		if s.kept == 1 {
			s.warn(fmt.Sprintf("%s under %s: %v", t.Name, s.name, err))
		}
		return nil
	} else if err != nil {
		return err
	}
	f.Scenario, err = s.keep("scenarios", t, ".yaml", writing(text))
	return err
}

func writing(text []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	}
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
