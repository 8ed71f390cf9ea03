package sweep

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"sync"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/scenario"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

// maxKept bounds the failing trials of one scheme that get files. A scheme with
// no repair fails them all.
const maxKept = 100

// evidence writes the files that show one scheme's failing trials. It is safe for concurrent use.
type evidence struct {
	run    *plan.Run
	report *reports.Run
	// folder names the scheme's own folders.
	folder string

	mu        sync.Mutex // guards the rest
	scenarios *scenario.Writer
	// next is the first trial not yet looked at, and waiting holds the later ones that are finished.
	next    int
	waiting map[int]bool
	// kept counts the failing trials before next.
	kept int
}

func newEvidence(run *plan.Run, index int, report *reports.Run) *evidence {
	scheme := run.Schemes[index]
	return &evidence{
		run:       run,
		report:    report,
		folder:    fmt.Sprintf("%d-%s", index+1, FileName(scheme.Name)),
		scenarios: scenario.NewWriter(run, scheme),
		waiting:   map[int]bool{},
	}
}

// failing reports whether a trial is worth a closer look.
func failing(f *reports.Failure) bool {
	s := f.Summary
	return len(f.Violations) > 0 || f.Inconclusive != "" || s.Dropped+s.Looped+s.UnreachableLooped+s.TransientLoops > 0
}

// wants reports whether a trial gets files.
func (e *evidence) wants(f *reports.Failure) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.run.Options.Out != "" && failing(f) && e.kept < maxKept
}

// keepScenarios notes that trial i is finished. It takes the trials in their
// order, so that the same ones get files however the work was shared out.
func (e *evidence) keepScenarios(i int) error {
	if e.run.Options.Out == "" {
		return nil
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.waiting[i] = true
	for ; e.waiting[e.next]; e.next++ {
		delete(e.waiting, e.next)
		f := &e.report.Failures[e.next]
		if !failing(f) {
			continue
		}
		if err := e.keepScenario(e.run.Trials[e.next], f); err != nil {
			return err
		}
	}
	return nil
}

// keepScenario writes a failing trial as a scenario that repeats it.
func (e *evidence) keepScenario(t fault.Trial, f *reports.Failure) error {
	e.kept++
	if e.kept == maxKept+1 {
		e.run.Reporter.Warn(fmt.Sprintf("more than %d trials of %s fail, and only the first %[1]d are kept as scenarios", maxKept, e.report.Scheme))
	}
	if e.kept > maxKept {
		return nil
	}
	repeat := e.scenarios.Repeat(t)
	if used := e.report.BFD; used != nil {
		repeat.BFD = options.BFD{Interval: duration(used.IntervalMS), Multiplier: used.Multiplier, Retry: duration(used.RetryMS)}
	}
	text, err := e.scenarios.Text("A failing trial, as Faultline "+e.run.Version+" met it.", repeat)
	if errors.Is(err, scenario.ErrNoScenario) {
		if e.kept == 1 {
			e.run.Reporter.Warn(fmt.Sprintf("%s under %s: %v", t.Name, e.report.Scheme, err))
		}
		return nil
	}
	if err != nil {
		return err
	}
	f.Scenario, err = e.keep("scenarios", t, ".yaml", writing(text))
	return err
}

func duration(ms float64) time.Duration {
	return time.Duration(math.Round(ms * float64(time.Millisecond)))
}

// keep writes one of a trial's files, and returns its path within the run's directory.
func (e *evidence) keep(kind string, t fault.Trial, extension string, write func(io.Writer) error) (string, error) {
	return e.write(kind, fmt.Sprintf("%04d-%s%s", t.Index, FileName(t.Name), extension), write)
}

// write makes a file in the scheme's folder of one kind, and returns its path within the run's directory.
func (e *evidence) write(kind, name string, write func(io.Writer) error) (string, error) {
	within := path.Join(kind, e.folder, name)
	full := filepath.Join(e.run.Options.Out, within)
	if err := os.MkdirAll(filepath.Dir(full), 0o777); err != nil {
		return "", err
	}
	file, err := os.Create(full)
	if err != nil {
		return "", err
	}
	return within, errors.Join(write(file), file.Close())
}

func writing(text []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(text)
		return err
	}
}

var unsafeInName = regexp.MustCompile(`[^A-Za-z0-9_.+=-]+`)

// FileName makes a name from the user's files safe to use in the name of a file.
func FileName(name string) string {
	name = unsafeInName.ReplaceAllString(name, "_")
	return name[:min(len(name), 100)]
}
