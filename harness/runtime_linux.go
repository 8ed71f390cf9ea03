package harness

import (
	"context"

	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/internal/dataplane"
)

func (l *Lab) newRuntime(context.Context, dataplane.Driver) (lab.Runtime, error) {
	return lab.Namespaces{}, nil
}

func (s *sweep) keepLogs(*Lab) error { return nil }
