package startup

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/network"
)

// A lab's commands start routing software through a service manager. The node has
// none, so a small script passes each such command on to this process.
const (
	requestPipe = ownDir + "/service"
	answerPipe  = ownDir + "/service.answer"

	serviceScript = `#!/bin/sh
echo "$0 $*" >` + requestPipe + `
read -r answer <` + answerPipe + `
[ -z "$answer" ] || { echo "$answer" >&2; exit 1; }
`
	sudoScript = "#!/bin/sh\nexec \"$@\"\n"
)

// startScripts are the scripts that come with the software. Those that a node's
// commands name are replaced.
var startScripts = []string{
	"/etc/init.d/frr", "/etc/init.d/bird", "/usr/lib/frr/frrinit.sh", "/usr/lib/frr/frr", "/usr/lib/frr/docker-start",
}

func (n *node) offerServices() error {
	scripts := map[string]string{
		ownDir + "/bin/systemctl": serviceScript,
		ownDir + "/bin/service":   serviceScript,
		ownDir + "/bin/sudo":      sudoScript,
	}
	commands := n.request.Setup.Commands()
	for _, path := range startScripts {
		if strings.Contains(commands, path) {
			scripts[path] = serviceScript
		}
	}
	for path, text := range scripts {
		if err := placeText(path, text, 0o755); err != nil {
			return err
		}
	}
	for _, pipe := range []string{requestPipe, answerPipe} {
		if err := unix.Mkfifo(pipe, 0o600); err != nil {
			return fmt.Errorf("making %s: %w", pipe, err)
		}
	}
	go n.serveRequests()
	return nil
}

func (n *node) serveRequests() {
	for {
		request, err := os.ReadFile(requestPipe)
		if err != nil {
			return
		}
		answer := n.serve(strings.Fields(string(request)))
		if os.WriteFile(answerPipe, []byte(answer+"\n"), 0) != nil {
			return
		}
	}
}

// serve carries out a command such as "systemctl start frr", and returns what is wrong with it.
func (n *node) serve(words []string) string {
	software := network.NoSoftware
	var start, stop bool
	for _, word := range words {
		switch name := strings.TrimSuffix(filepath.Base(word), ".service"); name {
		case "frr", "frrinit.sh":
			software = network.FRR
		case "docker-start":
			software = network.FRR
			start = true
		case "bird":
			software = network.BIRD
		case "start", "--now":
			start = true
		case "stop":
			stop = true
		case "restart", "reload":
			start, stop = true, true
		}
	}
	if software == network.NoSoftware {
		return "only frr and bird can be started as services here"
	}
	if stop {
		n.stopSoftware()
	}
	if start {
		n.startSoftware(software)
	}
	return ""
}
