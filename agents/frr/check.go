package frr

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// version is a release of FRR.
type version struct{ major, minor int }

func (v version) String() string { return fmt.Sprintf("%d.%d", v.major, v.minor) }

func (v version) before(other version) bool {
	return v.major < other.major || (v.major == other.major && v.minor < other.minor)
}

// check examines this machine's FRR.
func (s *scheme) check(ctx context.Context) (warnings []string, err error) {
	for _, n := range s.protocol.needs {
		installed, known := s.installedVersion(ctx)
		switch {
		case !known:
			warnings = append(warnings, fmt.Sprintf("FRR does not say its version, and before %v %s", n.since, n.otherwise))
		case installed.before(n.since):
			warnings = append(warnings, fmt.Sprintf("this is FRR %v, and before %v %s", installed, n.since, n.otherwise))
		}
	}
	return warnings, s.dryRun(ctx)
}

var versionLine = regexp.MustCompile(`version (\d{1,4})\.(\d{1,4})`)

func (s *scheme) installedVersion(ctx context.Context) (v version, known bool) {
	output, _ := exec.CommandContext(ctx, path.Join(s.dir, "zebra"), "--version").Output()
	match := versionLine.FindStringSubmatch(string(output))
	if match == nil {
		return version{}, false
	}
	// The pattern admits only numbers.
	v.major, _ = strconv.Atoi(match[1])
	v.minor, _ = strconv.Atoi(match[2])
	return v, true
}

// maxDryRuns bounds the cost of a template that gives each router other lines. Whatever
// the dry runs miss is found when the lab starts.
const maxDryRuns = 8

// dryRun finds the user's misspellings before anything is built. It knows only the
// syntax, and not what a daemon will refuse.
func (s *scheme) dryRun(ctx context.Context) error {
	checked := map[string]bool{}
	for _, r := range s.routers {
		if strings.TrimSpace(r.users) == "" || checked[r.users] || len(checked) == maxDryRuns {
			continue
		}
		checked[r.users] = true
		if err := s.dryRunOn(ctx, r); err != nil {
			return err
		}
	}
	return nil
}

// syntaxError matches what vtysh says of a line in a file: its number and its fault.
var syntaxError = regexp.MustCompile(`line (\d+): (%[A-Za-z ]+)`)

func (s *scheme) dryRunOn(ctx context.Context, r router) error {
	dir, err := os.MkdirTemp("", "faultline-frr-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	file := filepath.Join(dir, "frr.conf")
	if err := os.WriteFile(file, []byte(r.config()), 0o600); err != nil {
		return err
	}
	// If it fails for another reason, so will the lab's start, with a better message.
	output, _ := exec.CommandContext(ctx, s.vtysh(), "--config_dir", dir, "--histfile", filepath.Join(dir, "history"), "--dryrun", "--inputfile", file).CombinedOutput()
	match := syntaxError.FindStringSubmatch(string(output))
	if match == nil {
		return nil
	}
	lines := strings.Split(r.config(), "\n")
	number, _ := strconv.Atoi(match[1])
	if number < 1 || number > len(lines) {
		return nil
	}
	return s.rejection(r.site, exchange{command: strings.TrimSpace(lines[number-1]), reply: match[2]})
}
