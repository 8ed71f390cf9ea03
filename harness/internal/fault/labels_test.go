package fault_test

import (
	"strings"
	"testing"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/topologies"
)

func TestFailuresGoByLabelsToo(t *testing.T) {
	g, err := topologies.Parse("net", []byte(`source;target
Омск 3;Perth,+WA
Perth,+WA;n0::n1
Perth,+WA;n0::n1
n0::n1;C++
C++;C
`))
	if err != nil {
		t.Fatal(err)
	}
	for spec, want := range map[string]string{
		"node:Омск 3":                "node:3",
		"node:n0::n1":                "node:n0_n1",
		"link:Омск 3:Perth,+WA":      "link:3:Perth_WA",
		"link:Perth,+WA:n0::n1:2":    "link:Perth_WA:n0_n1:2",
		"link:n0::n1:C++ + node:3":   "link:n0_n1:C+node:3",
		"node:C+++node:Perth,+WA":    "node:C+node:Perth_WA",
		"link:3:Perth_WA+link:C:C-2": "link:3:Perth_WA+link:C:C-2",
		"node:Тверь 3":               `no router "Тверь 3"`,
		"node:Perth,+SA":             `no router "Perth,+SA"`,
		"node:3+links":               `"links" is a whole sweep`,
		"link:Perth,+WA:n0::n1:3":    "are numbered 1 to 2",
		"node:Омск 3+node:3":         "node:3 is named twice",
	} {
		parts, err := fault.Parse(g, spec, fault.Carrier)
		if err != nil && !strings.Contains(err.Error(), want) || err == nil && parts.Name(g) != want {
			t.Errorf("%q gives %q, %v, want %s", spec, parts.Name(g), err, want)
		}
	}
}
