package timers

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// line is the words of one command or statement.
type line []string

// after returns the words that follow the given keywords, if the line starts with
// them. As in FRR's shell, a keyword may be cut short, unless it ends in a digit:
// "ospf" is not short for "ospf6".
func (l line) after(keywords string) (line, bool) {
	rest := l
	for keyword := range strings.FieldsSeq(keywords) {
		if len(rest) == 0 || !abbreviates(rest[0], keyword) {
			return nil, false
		}
		rest = rest[1:]
	}
	return rest, true
}

func abbreviates(word, keyword string) bool {
	last := keyword[len(keyword)-1]
	if last >= '0' && last <= '9' {
		return word == keyword
	}
	return word == keyword || (len(word) >= 3 && strings.HasPrefix(keyword, word))
}

// is reports whether the line starts with the keywords.
func (l line) is(keywords string) bool {
	_, ok := l.after(keywords)
	return ok
}

// word returns the word at an index, or "" beyond the end.
func (l line) word(i int) string {
	if i >= len(l) {
		return ""
	}
	return l[i]
}

// from returns the words that follow a keyword anywhere in the line.
func (l line) from(keyword string) line {
	i := slices.Index(l, keyword)
	if i < 0 {
		return nil
	}
	return l[i+1:]
}

// number returns the whole number at an index. No timer has more than 24 bits, and
// the software rejects a line with a greater one.
func (l line) number(i int) (int, bool) {
	n, err := strconv.ParseUint(l.word(i), 10, 24)
	return int(n), err == nil
}

// setTimes stores the numbers that follow the keywords, if the line starts with those
// and has a number for each target. It reports whether it did.
func (l line) setTimes(keywords string, unit time.Duration, targets ...*time.Duration) bool {
	rest, ok := l.after(keywords)
	if !ok {
		return false
	}
	times := make([]time.Duration, len(targets))
	for i := range targets {
		n, ok := rest.number(i)
		if !ok {
			return false
		}
		times[i] = time.Duration(n) * unit
	}
	for i, target := range targets {
		*target = times[i]
	}
	return true
}

// setCount is setTimes for a multiplier, which fits in a byte.
func (l line) setCount(keywords string, target *int) {
	rest, _ := l.after(keywords)
	n, ok := rest.number(0)
	if ok && n <= 255 {
		*target = n
	}
}
