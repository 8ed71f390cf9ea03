package harness_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"testing"
	"time"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

// Run measures on the kernel. Without root, call [harness.Init] first in main.
func ExampleRun() {
	result, err := harness.Run(context.Background(), harness.Spec{
		Topology:  "ring:4",
		Schemes:   []string{"mrc"},
		Fail:      []string{"link:r0:r1"},
		MaxOutage: 50 * time.Millisecond,
	})
	if err != nil {
		log.Fatal(err)
	}
	if err := reports.WriteText(os.Stdout, result); err != nil {
		log.Fatal(err)
	}
}

// Start gives a lab to break by hand.
func ExampleStart() {
	ctx := context.Background()
	lab, err := harness.Start(ctx, harness.Spec{Topology: "ring:4", Schemes: []string{"mrc"}})
	if err != nil {
		log.Fatal(err)
	}
	defer lab.Close()

	if err := lab.Fail(ctx, "link:r0:r1", "carrier"); err != nil {
		log.Fatal(err)
	}
	traces, err := lab.Trace(ctx, harness.Flow{Src: "r0", Dst: "r1"})
	if err != nil {
		log.Fatal(err)
	}
	for _, hop := range traces[0].Hops {
		fmt.Println(hop.From, "to", hop.To)
	}
}

// An example cannot be skipped on a machine that may not build labs. So these have
// no output for "go test" to check, and are run from here. They exit on an error.
func TestTheExamplesOnTheKernel(t *testing.T) {
	_, err := harness.Run(t.Context(), harness.Spec{Topology: "ring:3", Schemes: []string{"spf"}, Fail: []string{"none"}})
	onKernel(t, err)
	ExampleRun()
	ExampleStart()
}
