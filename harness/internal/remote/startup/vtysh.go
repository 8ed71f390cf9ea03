package startup

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
)

// spareVtyshPAM lets vtysh run in the stand-in image, which has none of the PAM modules that it would ask.
func spareVtyshPAM() error {
	const settings = "/etc/frr/vtysh.conf"
	own, err := os.ReadFile(settings)
	if err != nil {
		return err
	}
	return placeText(settings, string(own)+"\nusername root nopassword\n", 0o644)
}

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

// batchError matches a daemon's report on lines that it takes or refuses together.
// vtysh gives those no line number, and still exits with 0.
var batchError = regexp.MustCompile(`Error description: (.*)\n(?:.*transaction and rejected:\n((?:- .*\n)+))?`)

// rejectedBatches describes those reports.
func rejectedBatches(output string) []string {
	var rejected []string
	for _, match := range batchError.FindAllStringSubmatch(output, -1) {
		var commands []string
		for line := range strings.Lines(match[2]) {
			commands = append(commands, strconv.Quote(strings.TrimSpace(line[1:])))
		}
		what := cmp.Or(strings.Join(commands, " with "), "some of it")
		rejected = append(rejected, fmt.Sprintf("frr.conf: FRR rejected %s: %s", what, match[1]))
	}
	return rejected
}
