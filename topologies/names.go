package topologies

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// assignNames gives every router a legal, unique name. The first router to want
// a name gets it, and later ones get "-2", "-3" and so on, skipping any name
// that another router has in its own right.
func assignNames(routers []Router) map[string]RouterID {
	byName := make(map[string]RouterID, len(routers))
	var repeats []int
	for i := range routers {
		r := &routers[i]
		r.Name = cmp.Or(reduceName(cmp.Or(r.Name, r.Label)), fmt.Sprintf("r%d", i))
		if _, taken := byName[r.Name]; taken {
			repeats = append(repeats, i)
			continue
		}
		byName[r.Name] = RouterID(i)
	}
	last := map[string]int{}
	for _, i := range repeats {
		base := routers[i].Name
		for taken := true; taken; {
			last[base] = max(last[base], 1) + 1
			routers[i].Name = fmt.Sprintf("%s-%d", base, last[base])
			_, taken = byName[routers[i].Name]
		}
		byName[routers[i].Name] = RouterID(i)
	}
	return byName
}

// respell covers the Latin letters that are not a plain letter with an accent.
var respell = strings.NewReplacer(
	"ø", "o", "Ø", "O", "æ", "ae", "Æ", "Ae", "œ", "oe", "Œ", "Oe", "ß", "ss", "ł", "l", "Ł", "L",
	"đ", "d", "Đ", "D", "ð", "d", "Ð", "D", "þ", "th", "Þ", "Th", "ı", "i")

// reduceName strips accents, and turns each inner run of other characters into
// one underscore. A leading '-' or '.' goes too, so that a name can never be
// taken for a flag or a parent directory.
func reduceName(label string) string {
	var b strings.Builder
	gap := false
	for _, c := range respell.Replace(norm.NFD.String(label)) {
		word := c < unicode.MaxASCII && (unicode.IsLetter(c) || unicode.IsDigit(c) || c == '_')
		switch {
		case word || (b.Len() > 0 && (c == '.' || c == '-')):
			if gap {
				b.WriteByte('_')
			}
			b.WriteRune(c)
			gap = false
		case !unicode.Is(unicode.Mn, c):
			gap = b.Len() > 0
		}
	}
	return b.String()
}

// spelledInLatin reports whether reduceName keeps every letter and digit of the label.
func spelledInLatin(label string) bool {
	return !strings.ContainsFunc(respell.Replace(norm.NFD.String(label)), func(c rune) bool {
		return c > unicode.MaxASCII && (unicode.IsLetter(c) || unicode.IsNumber(c))
	})
}
