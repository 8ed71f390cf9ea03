package routing

import (
	"sync"

	"github.com/faultline-net/faultline/topologies"
)

// Crash is the error of routing software that has ended on a node.
type Crash struct {
	Node   topologies.RouterID
	Daemon string
	Err    error
}

func (c *Crash) Error() string { return c.Err.Error() }
func (c *Crash) Unwrap() error { return c.Err }

// FirstError keeps the first error of any router. It is safe for concurrent use.
type FirstError struct {
	mu  sync.Mutex
	err error
}

// Fail records an error, unless there is one already.
func (f *FirstError) Fail(err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.err == nil {
		f.err = err
	}
}

// Err returns the error.
func (f *FirstError) Err() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.err
}
