package plan

import (
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/faultline-net/faultline/internal/options"
)

// reminderInterval is how often the log says that a step is still going on.
const reminderInterval = 2 * time.Second

// Reporter tells the user how a run is going. It is safe for concurrent use.
type Reporter struct {
	// Log is never nil.
	Log *slog.Logger

	mu         sync.Mutex // guards warnings, and orders the calls of the user's functions
	warnings   []string
	onWarning  func(string)
	onProgress func(options.Progress)
}

// NewReporter returns a reporter to the options' Progress, Warn and Logger.
func NewReporter(o *options.Options) *Reporter {
	r := &Reporter{Log: o.Logger, onWarning: o.Warn, onProgress: o.Progress}
	if r.Log == nil {
		r.Log = slog.New(slog.DiscardHandler)
	}
	return r
}

// Warn gives the warnings that have not been given before, and keeps them for the result.
func (r *Reporter) Warn(messages ...string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, message := range messages {
		if slices.Contains(r.warnings, message) {
			continue
		}
		r.warnings = append(r.warnings, message)
		if r.onWarning != nil {
			r.onWarning(message)
		}
	}
}

// Warnings lists the warnings so far.
func (r *Reporter) Warnings() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.warnings)
}

// Progress says how far the run has come.
func (r *Reporter) Progress(p options.Progress) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.onProgress != nil {
		r.onProgress(p)
	}
}

// Step announces a step of the set-up, such as "building the lab". Until done is
// called, the log says now and then that the run is waiting for it.
func (r *Reporter) Step(scheme, doing string) (done func()) {
	r.Progress(options.Progress{Scheme: scheme, Doing: doing})
	log := r.Log.With("step", doing)
	if scheme != "" {
		log = log.With("scheme", scheme)
	}
	log.Info("started")
	start := time.Now()
	elapsed := func() time.Duration { return time.Since(start).Round(time.Millisecond) }
	stop := make(chan struct{})
	var reminders sync.WaitGroup
	reminders.Go(func() {
		for {
			select {
			case <-time.After(reminderInterval):
				log.Info("still waiting", "for", elapsed())
			case <-stop:
				return
			}
		}
	})
	return func() {
		close(stop)
		reminders.Wait()
		log.Info("ended", "after", elapsed())
	}
}
