package sweep

import (
	"sync"
	"time"

	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

// progress counts one scheme's trials for the user. It is safe for concurrent use.
type progress struct {
	reporter *plan.Reporter
	scheme   string
	// Of the total, so many trials were resumed from the journal, which took no time.
	total, resumed int

	mu sync.Mutex // guards the rest, and keeps the counts that are reported in order
	// start is when the first trial of this run began, and ran counts those that have ended.
	start time.Time
	ran   int
	left  time.Duration
}

func (p *progress) started(name string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.start.IsZero() {
		p.start = time.Now()
	}
	p.reporter.Log.Debug("trial started", "scheme", p.scheme, "failure", name)
	p.report(name)
}

func (p *progress) finished(f *reports.Failure) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ran++
	mean := time.Since(p.start) / time.Duration(p.ran)
	p.left = mean * time.Duration(p.total-p.resumed-p.ran)
	p.reporter.Log.Debug("trial ended", "scheme", p.scheme, "failure", f.Name, "affected", f.Summary.Affected, "violations", len(f.Violations))
	if f.Inconclusive != "" {
		p.reporter.Log.Info("trial is inconclusive", "scheme", p.scheme, "failure", f.Name, "reason", f.Inconclusive)
	}
	p.report(f.Name)
}

func (p *progress) report(doing string) {
	p.reporter.Progress(options.Progress{Scheme: p.scheme, Doing: doing, Done: p.resumed + p.ran, Total: p.total, Left: p.left})
}
