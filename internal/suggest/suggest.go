// Package suggest words the hint that follows an unknown name in an error.
package suggest

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// maxListed is the most names worth listing when none is close.
const maxListed = 24

// Hint returns ` (did you mean "x"?)` when a known name is close to name, else
// the known names if they are few, else nothing.
func Hint(name string, known []string) string {
	best, bestDistance := "", max(2, utf8.RuneCountInString(name)/3+1)
	for _, k := range known {
		if d := levenshtein.ComputeDistance(strings.ToLower(name), strings.ToLower(k)); d < bestDistance {
			best, bestDistance = k, d
		}
	}
	switch {
	case best != "":
		return fmt.Sprintf(" (did you mean %q?)", best)
	case len(known) > 0 && len(known) <= maxListed:
		return " (choose from " + strings.Join(known, ", ") + ")"
	}
	return ""
}
