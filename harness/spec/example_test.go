package spec_test

import (
	"context"
	"fmt"
	"log"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/harness/spec"
	"github.com/faultline-net/faultline/reports"
)

func predict(scheme string) *reports.Result {
	s := harness.Spec{Topology: "ring:4", Schemes: []string{scheme}, Fail: []string{"link:r0:r1"}}
	result, err := harness.Verify(context.Background(), s)
	if err != nil {
		log.Fatal(err)
	}
	return result
}

// In a suite, write Expect(result).To(Recover()).
func ExampleRecover() {
	fmt.Println(spec.Recover().Match(predict("mrc")))
	fmt.Println(spec.Recover().Match(predict("spf")))
	// Output:
	// true <nil>
	// false <nil>
}

func ExampleTakePath() {
	fmt.Println(spec.TakePath("r0", "r3", "r2", "r1").Match(predict("mrc")))
	// Output: true <nil>
}

// A matcher that the result cannot answer gives an error, which fails both To and NotTo.
func ExampleKeepOrder() {
	_, err := spec.KeepOrder().Match(predict("mrc"))
	fmt.Println(err)
	// Output: cannot tell whether no probe is reordered: a prediction has no timings; use RunLab
}
