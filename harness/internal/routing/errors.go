package routing

import (
	"errors"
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

// Errors keeps the errors of a lab's routers. It is safe for concurrent use.
type Errors struct {
	mu   sync.Mutex
	errs []error
}

// mostErrors bounds those of a lasting lab.
const mostErrors = 1000

// Fail records an error.
func (e *Errors) Fail(err error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.errs) < mostErrors {
		e.errs = append(e.errs, err)
	}
}

// Err returns the first error.
func (e *Errors) Err() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if len(e.errs) == 0 {
		return nil
	}
	return e.errs[0]
}

// EndedDaemons names the daemons that have ended on a node.
func (e *Errors) EndedDaemons(node topologies.RouterID) []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	var names []string
	for _, err := range e.errs {
		if crash, ok := errors.AsType[*Crash](err); ok && crash.Node == node {
			names = append(names, crash.Daemon)
		}
	}
	return names
}
