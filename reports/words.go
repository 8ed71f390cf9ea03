package reports

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

// printable spells out whatever a terminal or a viewer would act on and not
// show: escape codes, line breaks and changes of writing direction.
func printable(s string) string {
	if !strings.ContainsFunc(s, func(c rune) bool { return c < ' ' || c > '~' }) {
		return s
	}
	var b strings.Builder
	for _, c := range s {
		if unicode.IsGraphic(c) {
			b.WriteRune(c)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(c), "'"))
		}
	}
	return b.String()
}

// ms gives milliseconds to about three digits.
func ms(v float64) string {
	decimals := 0
	switch size := math.Abs(v); {
	case size < 9.995:
		decimals = 2
	case size < 99.95:
		decimals = 1
	}
	return fixed(v, decimals)
}

// fixed rounds a half up, as the page's script does.
func fixed(v float64, decimals int) string {
	return strconv.FormatFloat(math.Nextafter(v, 2*v), 'f', decimals, 64)
}

// exact gives a setting in full.
func exact(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// count gives "1 flow" or "2 flows".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// tally is a number of things, named as they read after it.
type tally struct {
	n    int
	what string
}

// nonzero gives "2 dropped, 1 looped", without the tallies that are 0.
func nonzero(tallies ...tally) string {
	var parts []string
	for _, t := range tallies {
		if t.n > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", t.n, t.what))
		}
	}
	return strings.Join(parts, ", ")
}

// firstFew keeps the first n items, and adds one that counts the rest.
func firstFew(items []string, n int) []string {
	if len(items) <= n {
		return items
	}
	return append(items[:n:n], fmt.Sprintf("and %d more", len(items)-n))
}

func route(routers []string) string { return strings.Join(routers, " > ") }

func (p Percentiles) words() string {
	return fmt.Sprintf("p50 %s, p99 %s, max %s ms", ms(p.P50), ms(p.P99), ms(p.Max))
}

// lastFew keeps the last n items.
func lastFew(items []string, n int) []string { return items[max(len(items)-n, 0):] }

// linesOf splits text into its lines. Empty text has none.
func linesOf(text string) []string {
	return strings.FieldsFunc(text, func(c rune) bool { return c == '\n' })
}
