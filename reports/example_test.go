package reports_test

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/faultline-net/faultline/reports"
)

// Read opens the result.json of a run, for checks and reports of your own.
func ExampleRead() {
	file, err := os.Open("testdata/format1.json")
	if err != nil {
		log.Fatal(err)
	}
	defer file.Close()
	result, err := reports.Read(file)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict())
	for _, run := range result.Runs {
		for _, failure := range run.Failures {
			fmt.Printf("%s under %s: %d of %d recovered\n", run.Scheme, failure.Name, failure.Summary.Recovered, failure.Summary.Affected)
		}
	}
	// Output:
	// violated
	// rpr:mode=wrap under link:r0:r1: 2 of 2 recovered
}

// A result that holds by itself is violated once it is known to be worse than its baseline.
func ExampleResult_CompareWith() {
	withDropped := func(flows int) *reports.Result {
		const stored = `{"format": 1, "runs": [{"scheme": "lfa", "failures": [{"name": "link:a:b", "summary": {"dropped": %d}}]}]}`
		result, err := reports.Read(strings.NewReader(fmt.Sprintf(stored, flows)))
		if err != nil {
			log.Fatal(err)
		}
		return result
	}
	baseline, result := withDropped(1), withDropped(3)
	fmt.Println(result.Verdict())
	if err := result.CompareWith(baseline); err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict(), result.Baseline.Regressions)
	// Output:
	// held
	// violated [lfa: more flows dropped or looped under 1 failure: link:a:b (3, was 1)]
}
