// Package ranges expands text such as "waxman:32|128,seed=1..100" into every
// value that it stands for.
package ranges

import (
	"fmt"
	"math/big"
	"regexp"
	"strings"
)

// Pattern is text in which some words have several values.
type Pattern struct {
	parts []part
}

// part is a stretch of a pattern: fixed text, a choice of words, or a range of numbers.
type part interface {
	count() *big.Int
	value(i int64) string
}

// word matches a run of characters between the separators of topologies, schemes and paths.
var word = regexp.MustCompile(`[^:,=/]+`)

// numberRange matches FIRST..LAST and FIRST..LAST..STEP.
var numberRange = regexp.MustCompile(`(\d+(?:\.\d+)?)\.\.(\d+(?:\.\d+)?)(?:\.\.(\d+(?:\.\d+)?))?`)

// Parse reads a pattern. "a|b" is either word, "1..4" each whole number from 1
// to 4, and "0.5..0.9..0.2" each number from 0.5 to 0.9 in steps of 0.2.
func Parse(text string) (Pattern, error) {
	var p Pattern
	done := 0
	for _, at := range word.FindAllStringIndex(text, -1) {
		parts, err := parseWord(text[at[0]:at[1]])
		if err != nil {
			return Pattern{}, err
		}
		p.parts = append(p.parts, choice{text[done:at[0]]})
		p.parts = append(p.parts, parts...)
		done = at[1]
	}
	p.parts = append(p.parts, choice{text[done:]})
	return p, nil
}

// Literal returns the pattern that stands for text alone.
func Literal(text string) Pattern { return Pattern{parts: []part{choice{text}}} }

func parseWord(text string) ([]part, error) {
	if strings.Contains(text, "|") {
		words, err := parseChoice(text)
		return []part{words}, err
	}
	var parts []part
	for {
		at := numberRange.FindStringIndex(text)
		if at == nil {
			return append(parts, choice{text}), nil
		}
		numbers, err := parseSteps(text[at[0]:at[1]])
		if err != nil {
			return nil, err
		}
		parts = append(parts, choice{text[:at[0]]}, numbers)
		text = text[at[1]:]
	}
}

// Count returns how many values the pattern has, without making them.
func (p Pattern) Count() *big.Int {
	total := big.NewInt(1)
	for _, part := range p.parts {
		total.Mul(total, part.count())
	}
	return total
}

// Values lists the values, with the last range changing fastest. Check Count first.
func (p Pattern) Values() []string {
	values := []string{""}
	for _, part := range p.parts {
		var longer []string
		for _, start := range values {
			for i := range part.count().Int64() {
				longer = append(longer, start+part.value(i))
			}
		}
		values = longer
	}
	return values
}

// choice is one of several words.
type choice []string

func (c choice) count() *big.Int      { return big.NewInt(int64(len(c))) }
func (c choice) value(i int64) string { return c[i] }

func parseChoice(text string) (choice, error) {
	var words choice
	for w := range strings.SplitSeq(text, "|") {
		w = strings.TrimSpace(w)
		if w == "" {
			return nil, fmt.Errorf("%q has nothing on one side of a |", text)
		}
		if numberRange.MatchString(w) {
			return nil, fmt.Errorf("%q mixes a range with |: give the range as an item of its own", text)
		}
		words = append(words, w)
	}
	return words, nil
}

// steps is evenly spaced numbers. They are fractions, so that ten steps of 0.1 make exactly 1.
type steps struct {
	first, last, step *big.Rat
	decimals          int
}

func parseSteps(text string) (steps, error) {
	var s steps
	var numbers []*big.Rat
	for field := range strings.SplitSeq(text, "..") {
		number, _ := new(big.Rat).SetString(field) // numberRange has matched it
		numbers = append(numbers, number)
		_, fraction, _ := strings.Cut(field, ".")
		s.decimals = max(s.decimals, len(fraction))
	}
	s.first = numbers[0]
	s.last = numbers[1]
	s.step = big.NewRat(1, 1)
	if len(numbers) == 3 {
		s.step = numbers[2]
	}
	switch {
	case s.first.Cmp(s.last) > 0:
		return s, fmt.Errorf("the range %s runs backwards", text)
	case s.step.Sign() == 0:
		return s, fmt.Errorf("the range %s has a step of zero", text)
	case len(numbers) == 2 && s.decimals > 0:
		return s, fmt.Errorf("the range %s needs a step, as in %s..0.1", text, text)
	}
	return s, nil
}

func (s steps) count() *big.Int {
	span := new(big.Rat).Sub(s.last, s.first)
	span.Quo(span, s.step)
	whole := new(big.Int).Quo(span.Num(), span.Denom())
	return whole.Add(whole, big.NewInt(1))
}

func (s steps) value(i int64) string {
	number := new(big.Rat).Mul(s.step, big.NewRat(i, 1))
	text := number.Add(number, s.first).FloatString(s.decimals)
	if s.decimals > 0 {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return text
}
