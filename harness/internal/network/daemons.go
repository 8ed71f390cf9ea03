package network

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

var startsKeepalived = regexp.MustCompile(`(?m)(^|[\s/;&])keepalived(\s|$)`)

// Daemons names the routing daemons that a node is known to start. A nil setup has none.
func (s *Setup) Daemons() []string {
	if s == nil {
		return nil
	}
	var names []string
	switch s.Software {
	case FRR:
		for _, d := range s.FRRDaemons() {
			// mgmtd only carries configuration, and older versions lack it.
			if d.Name != "mgmtd" {
				names = append(names, d.Name)
			}
		}
	case BIRD:
		names = append(names, "bird")
	}
	if s.RunsKeepalived() {
		names = append(names, "keepalived")
	}
	return slices.Compact(names)
}

// keepalivedConfigFile is where keepalived looks unless it is told otherwise.
const keepalivedConfigFile = "/etc/keepalived/keepalived.conf"

// RunsKeepalived reports whether the node's commands start it, or its image has a configuration for it.
func (s *Setup) RunsKeepalived() bool {
	_, configured := s.File(keepalivedConfigFile)
	return startsKeepalived.MatchString(s.Commands()) || (configured && strings.Contains(s.Image, "keepalived"))
}

// keepalivedConfig joins the node's files that configure VRRP, wherever they are.
func (s *Setup) keepalivedConfig() string {
	var config strings.Builder
	for _, f := range s.Files {
		if bytes.Contains(f.Content, []byte("vrrp_instance")) {
			config.Write(f.Content)
			config.WriteByte('\n')
		}
	}
	return config.String() + s.Script
}
