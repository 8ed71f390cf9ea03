package harness

import (
	"context"
	"errors"
	"time"

	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/internal/dataplane"
)

// Lab is a running network.
type Lab struct {
	job    *job
	scheme *scheme
	lab    *lab.Lab
	runner *trial.Runner
	setup  time.Duration
}

func (l *Lab) newRuntime(context.Context, dataplane.Driver) (lab.Runtime, error) {
	return lab.Namespaces{}, nil
}

func (s *sweep) keepLogs(*Lab) error { return nil }

// Close removes the lab.
func (l *Lab) Close() error {
	if l == nil || l.lab == nil {
		return nil
	}
	var err error
	if l.runner != nil {
		err = l.runner.Close()
	}
	return errors.Join(err, l.lab.Close())
}
