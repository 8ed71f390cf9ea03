package spec

import (
	"context"

	"github.com/onsi/ginkgo/v2"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

// RunLab measures a spec on the kernel. It fails the running spec on an error,
// or calls [Lacks] if the machine cannot run it.
func RunLab(ctx context.Context, s harness.Spec) *reports.Result {
	ginkgo.GinkgoHelper()
	result, err := harness.Run(ctx, withLog(s))
	return logged(result, err)
}

// StartLab builds a lab that is removed when the running spec ends, or its
// container if it is called from BeforeAll. Errors are handled as by [RunLab].
func StartLab(ctx context.Context, s harness.Spec) *harness.Lab {
	ginkgo.GinkgoHelper()
	lab, err := harness.Start(ctx, withLog(s))
	check(err)
	ginkgo.DeferCleanup(lab.Close)
	return lab
}
