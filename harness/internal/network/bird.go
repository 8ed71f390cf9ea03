package network

import (
	"path"
	"regexp"
	"strings"
)

var (
	birdConfigOption = regexp.MustCompile(`\bbird\b.*\s-c\s*(/[^\s"';]+)`)
	birdInclude      = regexp.MustCompile(`(?m)^\s*include\s+"([^"]+)"\s*;`)
)

// BIRDConfigFile returns the path of the node's configuration for BIRD, or "" if it has none.
func (s *Setup) BIRDConfigFile() string {
	candidates := []string{"/etc/bird/bird.conf", "/etc/bird.conf", "/usr/local/etc/bird.conf"}
	named := birdConfigOption.FindStringSubmatch(s.Commands())
	if named != nil {
		candidates = append([]string{path.Clean(named[1])}, candidates...)
	}
	for _, name := range candidates {
		_, found := s.File(name)
		if found {
			return name
		}
	}
	return ""
}

// birdConfig returns a file with those that it includes in their place. Each one is
// charged to a budget of bytes, which stops a file that includes itself.
func (s *Setup) birdConfig(name string, budget *int) string {
	const costOfAFile = 4096
	text, _ := s.File(name)
	*budget -= costOfAFile + len(text)
	return birdInclude.ReplaceAllStringFunc(text, func(statement string) string {
		pattern := birdInclude.FindStringSubmatch(statement)[1]
		if !path.IsAbs(pattern) {
			pattern = path.Join(path.Dir(name), pattern)
		}
		var included strings.Builder
		for _, f := range s.Files {
			matches, _ := path.Match(pattern, f.Path) // a bad pattern matches nothing
			if matches && *budget > 0 {
				included.WriteString("\n" + s.birdConfig(f.Path, budget) + "\n")
			}
		}
		return included.String()
	})
}
