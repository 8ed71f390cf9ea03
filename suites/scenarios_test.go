package suites_test

import (
	. "github.com/faultline-net/faultline/harness/spec"
)

var _ = DescribeScenarios("../scenarios")
