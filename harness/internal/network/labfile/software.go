package labfile

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/network"
)

// What shows in a node's commands which software it uses.
var (
	startsFRR  = regexp.MustCompile(`frrinit\.sh|init\.d/frr\b|\b(re)?start\s+frr\b|\bfrr\s+(re)?start\b|/frr/zebra\s`)
	callsVtysh = regexp.MustCompile(`\bvtysh\s`)
	startsBIRD = regexp.MustCompile(`(?m)(^|[\s;&"]|bin/|init\.d/)bird(\s|$)`)
	// imageStart matches what FRR's own image runs.
	imageStart = regexp.MustCompile(`docker-start|watchfrr`)
	comment    = regexp.MustCompile(`(?m)^\s*#.*`)
)

// commandsOf returns what a node runs, less its comments.
func commandsOf(s *network.Setup) string { return comment.ReplaceAllString(s.Commands(), "") }

func hasFilesIn(s *network.Setup, dir string) bool {
	return slices.ContainsFunc(s.Files, func(f network.File) bool { return !f.Mode.IsDir() && strings.HasPrefix(f.Path, dir) })
}

// configuredSoftware returns the software that a node's files and commands point to.
func configuredSoftware(s *network.Setup) network.Software {
	commands := commandsOf(s)
	switch {
	case startsFRR.MatchString(commands), hasFilesIn(s, network.FRRDir):
		return network.FRR
	case s.BIRDConfigFile() != "", startsBIRD.MatchString(commands):
		return network.BIRD
	case callsVtysh.MatchString(commands) && !runsQuagga(s):
		return network.FRR
	}
	return network.NoSoftware
}

func runsQuagga(s *network.Setup) bool {
	return hasFilesIn(s, "/etc/quagga/") || hasFilesIn(s, "/etc/zebra/")
}

var imageNames = regexp.MustCompile(`frr|\bbird\d?\b`)

// imageSoftware returns the software that an image's name points to.
func imageSoftware(image string) network.Software {
	name, _, _ := strings.Cut(path.Base(strings.ToLower(image)), "@")
	switch found := imageNames.FindString(name); found {
	case "":
		return network.NoSoftware
	case "frr":
		return network.FRR
	}
	return network.BIRD
}

// startsByItself reports whether a containerlab node leaves it to its image to start
// its software.
func startsByItself(s *network.Setup) bool {
	commands := commandsOf(s)
	switch {
	case s.Software == network.NoSoftware:
		return false
	case s.Software == network.FRR && imageStart.MatchString(commands):
		return true
	case len(s.Entrypoint) > 0:
		return false
	case s.Software == network.BIRD:
		return !startsBIRD.MatchString(commands)
	case len(s.Command) > 0:
		return false
	}
	return imageSoftware(s.Image) == network.FRR || !startsFRR.MatchString(commands)
}

// stockImage matches the images in which no routing daemon is enabled.
var stockImage = regexp.MustCompile(`(frrouting|kathara)/frr\b`)

// completeSoftware stands in for what a node's own image would have brought.
func (d *draft) completeSoftware(n *node) {
	s := n.setup
	if s.Software == network.NoSoftware && runsQuagga(s) {
		d.notes.add("Quagga runs only in a node's own image, and its timers are not read", n.name)
	}
	_, listed := s.File(network.FRRDaemonsFile)
	if s.Software != network.FRR || listed || s.EditsFRRDaemons() || stockImage.MatchString(s.Image) {
		return
	}
	names := network.FRRDaemonsNeeded(s.FRRConfig())
	if len(names) > 0 {
		d.notes.add("with no /etc/frr/daemons, the daemons that the configuration needs are enabled", n.name)
		s.Files = append(s.Files, daemonsFile(names))
	}
}

func daemonsFile(names []string) network.File {
	var text strings.Builder
	for _, name := range names {
		text.WriteString(name + "=yes\n")
	}
	return network.File{Path: network.FRRDaemonsFile, Mode: 0o644, Content: []byte(text.String())}
}
