package frr

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents"
)

// vtyshConfig spares vtysh PAM, which an image may lack.
const vtyshConfig = "service integrated-vtysh-config\nusername root nopassword\n"

// vtysh returns the program that goes with the daemons. An FRR that was built from
// source has it in a directory beside theirs.
func (s *scheme) vtysh() string {
	if s.dir == defaultDir {
		return "vtysh"
	}
	for _, dir := range []string{".", "../bin", "../../bin"} {
		program := path.Join(s.dir, dir, "vtysh")
		if exists(program) {
			return program
		}
	}
	return "vtysh"
}

const (
	enter = "configure terminal"
	// lastCommand shows that vtysh got to the end, which it does not after too many exits.
	lastCommand = "! configured"
)

// commands returns the commands that configure a router.
func (r router) commands() []string {
	commands := []string{enter}
	for line := range strings.Lines(r.config()) {
		command := strings.TrimSpace(line)
		if command == "" || strings.ContainsAny(command[:1], "!#") {
			continue
		}
		commands = append(commands, command)
		if command == "end" {
			commands = append(commands, enter)
		}
	}
	return append(commands, lastCommand)
}

// configureCommand has vtysh echo and carry out the commands one by one. Given a file,
// it would pass over those for a daemon that does not run, and would commit several at
// once and exit with 0 though all of them were refused.
func (s *scheme) configureCommand(r router) []string {
	args := []string{s.vtysh(), "--vty_socket", r.site.Dir, "--config_dir", r.site.Dir, "--histfile", path.Join(r.site.Dir, "history"), "--echo"}
	for _, command := range r.commands() {
		args = append(args, "-c", command)
	}
	return args
}

var (
	// echo matches a prompt and the command after it.
	echo = regexp.MustCompile(`^[^\s%]*[#>] (.*)`)
	// A daemon starts a complaint with %, and does not always fail the command.
	complaint = regexp.MustCompile(`(?m)^%`)
	advice    = regexp.MustCompile(`(?i)warning|note|deprecated|already`)
)

// exchange is a command and what FRR said to it.
type exchange struct{ command, reply string }

func exchanges(output string) []exchange {
	var all []exchange
	for line := range strings.Lines(output) {
		match := echo.FindStringSubmatch(line)
		switch {
		case match != nil:
			all = append(all, exchange{command: strings.TrimSpace(match[1])})
		case len(all) > 0:
			all[len(all)-1].reply += line
		}
	}
	return all
}

func (e exchange) refused() bool {
	return complaint.MatchString(e.reply) && !advice.MatchString(e.reply)
}

// review finds in the output of configureCommand the first line that FRR did not take.
func (s *scheme) review(at agents.Site, output string, succeeded bool) error {
	all := exchanges(output)
	if len(all) < 2 {
		return fmt.Errorf("vtysh could not configure router %s: %s", at.Name, strings.TrimSpace(output))
	}
	culprit := all[len(all)-1]
	first := slices.IndexFunc(all, exchange.refused)
	switch {
	case first >= 0:
		culprit = all[first]
	case !succeeded:
		// vtysh stops at the command that failed.
	case culprit.command != lastCommand:
		culprit.reply = "it leaves the configuration before its end"
	default:
		return nil
	}
	return s.rejection(at, culprit)
}

func (s *scheme) rejection(at agents.Site, e exchange) error {
	reason := strings.TrimSuffix(strings.Join(strings.Fields(e.reply), " "), ": "+e.command)
	reason = strings.TrimLeft(reason, "% ")
	err := fmt.Errorf("FRR %w %q on router %s: %s", agents.ErrRejected, e.command, at.Name, reason)
	users, _ := s.users.For(at) // it has been filled in before
	if strings.Contains(users, e.command) {
		return fmt.Errorf("%s: %w", s.users.Locate(e.command), err)
	}
	return err
}
