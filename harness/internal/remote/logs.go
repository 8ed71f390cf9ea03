package remote

import (
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/faultline-net/faultline/topologies"
)

// maxLog is how much of the end of a router's log is kept, at least.
const maxLog = 1 << 20

// Logs holds what each router's daemons print.
type Logs struct{ logs []Log }

// NewLogs returns empty logs for the routers of g.
func NewLogs(g *topologies.Graph) *Logs { return &Logs{make([]Log, g.NumRouters())} }

// Of returns one router's log.
func (l *Logs) Of(r topologies.RouterID) *Log { return &l.logs[r] }

// Log is safe for concurrent use.
type Log struct {
	mu   sync.Mutex
	text []byte
	// written counts every byte, kept or not.
	written int
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.written += len(p)
	l.text = append(l.text, p...)
	if len(l.text) > 2*maxLog {
		l.text = slices.Clone(l.text[len(l.text)-maxLog:])
	}
	return len(p), nil
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return string(l.text)
}

// Mark returns a place in the log for Since.
func (l *Log) Mark() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.written
}

// Since returns what was written after a mark, as far as that is kept.
func (l *Log) Since(mark int) string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return string(l.text[max(0, len(l.text)-(l.written-mark)):])
}

// Tail returns the last lines.
func (l *Log) Tail(lines int) []string {
	text := strings.TrimSpace(l.String())
	if text == "" {
		return nil
	}
	all := strings.Split(text, "\n")
	return all[max(0, len(all)-lines):]
}

// Excerpt returns the last few lines as an error to join to another, or nil if there are none.
func (l *Log) Excerpt() error {
	lines := l.Tail(6)
	if lines == nil {
		return nil
	}
	return errors.New("its log ends:\n    " + strings.Join(lines, "\n    "))
}
