package harness

import (
	"fmt"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/hunt"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// HuntOptions bounds a [Hunt]. The zero value works.
type HuntOptions struct {
	// Kinds are any of "loop" and "drop", of a flow that is still connected, and
	// "cut-off-loop", of one that is not. The default is all three.
	Kinds []string
	// MaxFailures is the largest set to try, up to 6. The default is 3, or 2 for
	// more than 100 links and routers.
	MaxFailures int
	// Finds is how many sets of each kind are wanted. The default is 3.
	Finds int
	// NoConfirm builds no lab, and needs no privileges.
	NoConfirm bool
}

// HuntResult is what a [Hunt] found.
type HuntResult struct {
	Format    int    `json:"format"`
	Version   string `json:"version"`
	Topology  string `json:"topology"`
	Scheme    string `json:"scheme"`
	Guarantee string `json:"guarantee,omitempty"`
	// Verdict is Violated if a find has a violation, and Inconclusive if the
	// kernel could not be seen. A fault that the scheme never ruled out is no violation.
	Verdict reports.Verdict `json:"verdict"`
	// Sets gives, for each kind, the number of minimal sets that the model has of
	// 1, 2, ... failures, as far as the search went.
	Sets map[string][]int `json:"sets"`
	// Finds are in the order of HuntOptions.Kinds, and then smallest first.
	Finds []Find `json:"finds"`
}

// Find is a set of simultaneous failures with a fault that none of its subsets has.
type Find struct {
	Kind string `json:"kind"`
	// Fail is the set as --fail takes it, and Size counts its links and routers.
	Fail string `json:"fail"`
	Size int    `json:"size"`
	// Flows counts the flows that have the fault in the model. Flow is one of them,
	// as the kernel forwarded it if Confirmed.
	Flows     int          `json:"flows"`
	Flow      reports.Flow `json:"flow"`
	Confirmed bool         `json:"confirmed"`
	// Unconfirmed says why the kernel, which was tried, did not show the fault.
	// Such a find does not count towards HuntOptions.Finds.
	Unconfirmed string              `json:"unconfirmed,omitempty"`
	Violations  []reports.Violation `json:"violations,omitempty"`
	// Scenario is the path of a file that repeats it.
	Scenario string `json:"scenario,omitempty"`
}

var (
	kindNames = []string{"loop", "drop", "cut-off-loop"}
	huntKinds = map[string]hunt.Kind{"loop": hunt.Loop, "drop": hunt.Drop, "cut-off-loop": hunt.CutOffLoop}
)

func (o *HuntOptions) check() error {
	for i, kind := range o.Kinds {
		if huntKinds[kind] == 0 {
			return fmt.Errorf("no kind of fault %q%s", kind, suggest.Hint(kind, kindNames))
		}
		if slices.Contains(o.Kinds[:i], kind) {
			return fmt.Errorf("the kind %s is given twice", kind)
		}
	}
	switch {
	case o.MaxFailures < 0 || o.MaxFailures > hunt.Largest:
		return fmt.Errorf("the largest set must have from 1 to %d failures, not %d", hunt.Largest, o.MaxFailures)
	case o.Finds < 0:
		return fmt.Errorf("the number of finds, %d, is negative", o.Finds)
	}
	return nil
}

func (o HuntOptions) withDefaults(g *topologies.Graph) HuntOptions {
	const smallNetwork = 100
	if len(o.Kinds) == 0 {
		o.Kinds = kindNames
	}
	if o.Finds == 0 {
		o.Finds = 3
	}
	switch {
	case o.MaxFailures > 0:
	case g.NumLinks()+g.NumRouters() <= smallNetwork:
		o.MaxFailures = 3
	default:
		o.MaxFailures = 2
	}
	return o
}
