// Package seeded makes the property tests that import it draw the same cases
// in every run. The flag -rapid.seed or the variable RAPID_SEED picks others.
package seeded

import (
	"flag"
	"os"

	// It defines the flag.
	_ "pgregory.net/rapid"
)

func init() {
	if os.Getenv("RAPID_SEED") != "" {
		return
	}
	if err := flag.Set("rapid.seed", "20070601"); err != nil {
		panic(err)
	}
}
