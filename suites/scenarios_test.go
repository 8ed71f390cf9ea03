package suites_test

import (
	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness"
	. "github.com/faultline-net/faultline/harness/spec"
)

var _ = DescribeScenarios("../scenarios")

// Whether the bug strikes depends on FRR's version and on chance, so this scenario is not run.
var _ = It("loads the scenario of FRR's lost next hops", Label("frr-ospf"), func() {
	Expect(harness.Load("../examples/lost-nexthop.yaml")).To(HaveField("Schemes", ConsistOf(ContainSubstring("nexthop-objects=true"))))
})
