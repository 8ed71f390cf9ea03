//go:build !linux

package testbed

import (
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/plan"
)

func checkDataplane(name string, _ *plan.Scheme) error {
	return errkind.Inputf("only Linux can tell what the %s data plane takes", name)
}
