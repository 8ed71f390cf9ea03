// Package testbed chooses the data plane and the runtime for a scheme, and builds
// its lab together with the runner that measures trials on it.
package testbed

import (
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/options"
)

// CheckDataplane holds a prediction to a data plane's limits, if the user named one.
func CheckDataplane(run *plan.Run, s *plan.Scheme) error {
	name := run.Options.Dataplane
	if name == "" || name == options.DataplaneAuto {
		return nil
	}
	return checkDataplane(name, s)
}
