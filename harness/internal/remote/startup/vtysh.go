package startup

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// vtyshError matches vtysh's report on one line of a file, in its two forms:
//
//	line 3: % Unknown command[4]: nonsense
//	line 7: Failure to communicate[13] to bgpd, line: neighbor a remote-as 1
var vtyshError = regexp.MustCompile(`line (\d+): (?:% ?)?([^\[:]*)`)

// rejectedLines describes the lines of a configuration that vtysh reports errors for.
func rejectedLines(output, config string) []string {
	lines := strings.Split(config, "\n")
	var rejected []string
	// A daemon's own answer comes before vtysh's report.
	var answer string
	for report := range strings.Lines(output) {
		report = strings.TrimSpace(report)
		match := vtyshError.FindStringSubmatch(report)
		if match == nil {
			if report != "" {
				answer = strings.TrimLeft(report, "% ")
			}
			continue
		}
		reason := strings.TrimSpace(match[2])
		if strings.HasPrefix(reason, "Failure to communicate") && answer != "" {
			reason = answer
		}
		answer = ""
		number, _ := strconv.Atoi(match[1]) // a number out of range reads as one that has no line
		var line string
		if number >= 1 && number <= len(lines) {
			line = strings.TrimSpace(lines[number-1])
		}
		rejected = append(rejected, fmt.Sprintf("frr.conf:%d: FRR rejected %q: %s", number, line, reason))
	}
	return rejected
}
