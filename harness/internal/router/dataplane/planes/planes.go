// Package planes lists the data planes.
package planes

import (
	"errors"
	"fmt"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/ebpf"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/linux"
)

// All lists the data planes in the order in which "auto" tries them.
var All = []dataplane.Driver{
	linux.Driver,
	ebpf.Driver,
}

// Choose returns the named data plane if it can express the tables. For "auto"
// or "" it returns the first that can.
func Choose(name string, tables []*agents.Table) (dataplane.Driver, error) {
	var refusals []error
	for _, d := range All {
		if name != d.Name && name != "auto" && name != "" {
			continue
		}
		err := check(d, tables)
		if err == nil {
			return d, nil
		}
		refusals = append(refusals, fmt.Errorf("the %s data plane cannot carry it: %w", d.Name, err))
	}
	if len(refusals) == 0 {
		return dataplane.Driver{}, fmt.Errorf("no data plane %q", name)
	}
	return dataplane.Driver{}, errors.Join(refusals...)
}

func check(d dataplane.Driver, tables []*agents.Table) error {
	for _, t := range tables {
		if err := d.Check(t); err != nil {
			return err
		}
	}
	return nil
}
