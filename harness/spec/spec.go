// Package spec puts Faultline in Ginkgo suites. It is meant to be imported with a
// dot, as Ginkgo and Gomega are:
//
//	It("repairs any single failure", func(ctx SpecContext) {
//		result := RunLab(ctx, harness.Spec{Topology: "cost239", Schemes: []string{"mrc"}})
//		Expect(result).To(RecoverWithin(50 * time.Millisecond))
//		Expect(result).To(HaveNoLoops())
//	})
//
// The suite's TestMain should call [harness.Init] first.
package spec

import (
	"context"
	"errors"
	"os"

	"github.com/onsi/ginkgo/v2"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

// Lacks skips the running spec with the reason. Under CI=true it fails it
// instead, so that a pipeline cannot pass by testing nothing.
func Lacks(reason string) {
	ginkgo.GinkgoHelper()
	if os.Getenv("CI") == "true" {
		ginkgo.Fail(reason + "\n(CI=true allows no skipping)")
	}
	ginkgo.Skip(reason)
}

// VerifyModel predicts a spec from the tables. It fails the running spec on an error.
func VerifyModel(ctx context.Context, s harness.Spec) *reports.Result {
	ginkgo.GinkgoHelper()
	result, err := harness.Verify(ctx, withLog(s))
	return logged(result, err)
}

func withLog(s harness.Spec) harness.Spec {
	if s.Warn == nil {
		s.Warn = func(message string) { ginkgo.GinkgoWriter.Println("warning:", message) }
	}
	return s
}

// logged writes the result where Ginkgo shows it if the spec fails.
func logged(result *reports.Result, err error) *reports.Result {
	ginkgo.GinkgoHelper()
	check(err)
	check(reports.WriteText(ginkgo.GinkgoWriter, result))
	return result
}

func check(err error) {
	ginkgo.GinkgoHelper()
	switch {
	case errors.Is(err, harness.ErrUnavailable):
		Lacks(err.Error())
	case err != nil:
		ginkgo.Fail(err.Error())
	}
}
