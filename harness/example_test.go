package harness_test

import (
	"context"
	"fmt"
	"log"

	"github.com/faultline-net/faultline/harness"
)

// Load reads a scenario, whose Spec can be changed before it is run or verified.
func ExampleLoad() {
	spec, err := harness.Load("../scenarios/shared-duct.yaml")
	if err != nil {
		log.Fatal(err)
	}
	spec.Schemes = []string{"spf"}
	result, err := harness.Verify(context.Background(), spec)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict())
	// Output: violated
}
