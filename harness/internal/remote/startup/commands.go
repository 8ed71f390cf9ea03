package startup

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

// A command or a script that takes longer than this is left running, and the start goes on.
const (
	commandLimit = 10 * time.Second
	scriptLimit  = 30 * time.Second
	// mainHeadStart is how long a node's main command is given to fail, or to set the node up.
	mainHeadStart = 200 * time.Millisecond
)

// mainCommand joins the entry point and the command as a container engine does.
func (n *node) mainCommand() []string {
	setup := &n.request.Setup
	image := n.request.Image
	switch {
	case image == nil && setup.Autostart && strings.Contains(setup.Commands(), "watchfrr"):
		// It would only start FRR, which is running.
		return nil
	case image == nil || len(setup.Entrypoint) > 0:
		return slices.Concat(setup.Entrypoint, setup.Command)
	case len(setup.Command) > 0:
		return slices.Concat(image.Entrypoint, setup.Command)
	}
	return slices.Concat(image.Entrypoint, image.Command)
}

func (n *node) startMainCommand() {
	args := n.mainCommand()
	if len(args) == 0 {
		return
	}
	p, err := n.start(args)
	if err != nil {
		n.problem("%s failed: %s", quote(args), explain(err))
		return
	}
	if p.endsWithin(mainHeadStart) && p.err != nil {
		n.problem("%s failed: %s", quote(args), p.complaint())
	}
}

func (n *node) runCommand(args []string) {
	p, err := n.start(args)
	switch {
	case err != nil:
		n.problem("%s failed: %s", quote(args), explain(err))
	case !p.endsWithin(commandLimit):
		n.problem("%s has not ended after %v, and is left running", quote(args), commandLimit)
	case p.err != nil:
		n.problem("%s failed: %s", quote(args), p.complaint())
	}
}

const (
	scriptFile = ownDir + "/startup.sh"
	// failedFile gets each command of the script that fails, if the shell is bash.
	failedFile = ownDir + "/startup.failed"
	withTrap   = `set -E; trap 'echo "$BASH_COMMAND" >>` + failedFile + `' ERR; . ` + scriptFile + `; exit 0`
)

func (n *node) runScript(script string) {
	args := []string{"sh", scriptFile}
	if _, err := exec.LookPath("bash"); err == nil {
		args = []string{"bash", "-c", withTrap}
	}
	// The script's own status would only repeat that of its last command.
	err := os.WriteFile(scriptFile, []byte(script+"\n:\n"), 0o755)
	var p *process
	if err == nil {
		p, err = n.start(args)
	}
	if err != nil {
		n.problem("the start-up script failed: %s", explain(err))
		return
	}
	ended := p.endsWithin(scriptLimit)
	failed, _ := os.ReadFile(failedFile) // it is there only if a command failed
	var commands []string
	for line := range strings.Lines(string(failed)) {
		commands = append(commands, quote([]string{strings.TrimSpace(line)}))
	}
	switch {
	case len(commands) > 0:
		n.problem("in the start-up script, %s failed: %s", strings.Join(commands, " and "), p.complaint())
	case ended && p.err != nil:
		n.problem("the start-up script failed: %s", p.complaint())
	}
	if !ended {
		n.problem("the start-up script has not ended after %v, and is left running", scriptLimit)
	}
}

func quote(args []string) string {
	const longest = 120
	text := strings.Join(args, " ")
	if len(text) > longest {
		text = strings.ToValidUTF8(text[:longest], "") + "..."
	}
	return `"` + text + `"`
}

func explain(err error) string {
	if errors.Is(err, exec.ErrNotFound) {
		return "no such program is installed"
	}
	return err.Error()
}
