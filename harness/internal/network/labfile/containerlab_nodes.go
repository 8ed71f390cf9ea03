package labfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/google/shlex"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
	"github.com/faultline-net/faultline/topologies"
)

// Keys of a node, by what becomes of them.
var (
	// descriptiveKeys do not change how a node behaves.
	descriptiveKeys = []string{"kind", "group", "labels", "position", "image-pull-policy"}
	setupKeys       = []string{"image", "binds", "exec", "cmd", "entrypoint", "env", "env-files", "sysctls"}
	frrKeys         = []string{"startup-config", "extras"}
	managementKeys  = []string{"mgmt-ipv4", "mgmt-ipv6", "mgmt_ipv4", "mgmt_ipv6"}
)

func (c containerlab) readNode(definition *syntax.Node) error {
	name := strings.TrimSpace(definition.Key)
	if c.byName[name] != nil {
		return definition.Errorf("there are two nodes named %.60q", name)
	}
	all, kind := c.levelsOf(definition)
	if kind == "host" {
		c.outside[name] = true
		c.notes.add("nodes that stand for this machine are not made, and their commands are not run", name)
		return nil
	}
	n, err := c.addNode(name, nil, definition.Line)
	if err != nil {
		return err
	}
	if err := all.checkShapes(n); err != nil {
		return err
	}
	n.position = positionOf(all)
	switch kind {
	case "bridge", "ovs-bridge":
		if kind != "bridge" {
			c.notes.add("a Linux bridge stands in for Open vSwitch", name)
		}
		c.ignoreOthers(definition, name, descriptiveKeys...)
		return nil
	case "":
		c.notes.add("nodes with no kind are taken for linux", name)
	case "linux", "frr", "frrouting":
	default:
		return n.errorf(definition.Line, "kind %.60q cannot be built here, only linux, frr and bridge: deploy the lab with containerlab and use --attach clab:%s", kind, c.name)
	}
	return c.readSetup(n, all, strings.HasPrefix(kind, "frr"))
}

func (c containerlab) readSetup(n *node, all levels, ofKindFRR bool) error {
	n.setup = &network.Setup{Image: all.text("image")}
	for _, read := range []func(*node, levels) error{c.readBinds, c.readCommands, c.readEnv} {
		if err := read(n, all); err != nil {
			return err
		}
	}
	for _, setting := range all.entries("sysctls") {
		c.addSysctl(n, setting.Key, strings.TrimSpace(setting.Text))
	}
	used := slices.Concat(descriptiveKeys, setupKeys)
	if ofKindFRR {
		used = append(used, frrKeys...)
		if err := c.readKindFRR(n, all); err != nil {
			return err
		}
	}
	c.noteUnused(n, all, used)
	n.setup.Software = configuredSoftware(n.setup)
	if n.setup.Software == network.NoSoftware {
		n.setup.Software = imageSoftware(n.setup.Image)
	}
	n.setup.Autostart = startsByItself(n.setup)
	c.completeSoftware(n)
	return nil
}

func (c containerlab) noteUnused(n *node, all levels, used []string) {
	for _, level := range all {
		for _, value := range level.Children() {
			key := strings.ToLower(value.Key)
			switch {
			case slices.Contains(used, key), key == "network-mode" && value.Text == "none":
			case slices.Contains(managementKeys, key):
				c.notes.add(noManagement, n.name)
			case key == "ports":
				c.notes.add(noPorts, n.name)
			case key == "network-mode":
				c.notes.add("network-mode is ignored, and every node has a network namespace of its own", n.name)
			default:
				c.notes.add(fmt.Sprintf("the key %.60q is ignored", value.Key), n.name)
			}
		}
	}
}

func positionOf(all levels) *topologies.Position {
	labels := &syntax.Node{Kids: all.entries("labels")}
	slices.Reverse(labels.Kids)
	x, errX := strconv.ParseFloat(labels.Get("graph-posX").Value(), 64)
	y, errY := strconv.ParseFloat(labels.Get("graph-posY").Value(), 64)
	if errX != nil || errY != nil || math.IsNaN(x+y) || math.IsInf(x+y, 0) {
		return nil
	}
	return &topologies.Position{X: x, Y: y}
}

func (c containerlab) readCommands(n *node, all levels) error {
	var err error
	n.setup.Entrypoint, err = c.split(n, all.last("entrypoint"))
	if err != nil {
		return err
	}
	n.setup.Command, err = c.split(n, all.last("cmd"))
	if err != nil {
		return err
	}
	for _, command := range all.entries("exec") {
		args, err := c.split(n, command)
		if err != nil {
			return err
		}
		if len(args) > 0 {
			n.setup.Exec = append(n.setup.Exec, args)
		}
	}
	return nil
}

// split returns the words of a command, which may be nil.
func (c containerlab) split(n *node, command *syntax.Node) ([]string, error) {
	if command == nil {
		return nil, nil
	}
	return splitCommand(n, c.expandMagic(n, command.Text), command.Line)
}

// splitCommand splits with the library that containerlab uses.
func splitCommand(n *node, command string, line int) ([]string, error) {
	args, err := shlex.Split(command)
	if err != nil {
		return nil, n.errorf(line, "the command %.80q ends inside a quote or after a backslash", command)
	}
	return args, nil
}

func (c containerlab) readEnv(n *node, all levels) error {
	for _, name := range all.entries("env-files") {
		file := c.files.resolve(c.expandMagic(n, name.Text))
		text, err := c.files.text(file)
		if err != nil {
			return n.errorf(name.Line, "env file %s: %v", file, err)
		}
		for i, line := range strings.Split(text, "\n") {
			line = strings.TrimPrefix(strings.TrimSpace(line), "export ")
			if line == "" || line[0] == '#' {
				continue
			}
			variable, value, assigns := strings.Cut(line, "=")
			if !assigns {
				return n.errorf(name.Line, "line %d of env file %s is not NAME=value", i+1, file)
			}
			n.setEnv(strings.TrimSpace(variable), unquote(value))
		}
	}
	for _, entry := range all.entries("env") {
		if entry.Key == "__IMPORT_ENVS" {
			c.notes.add("this machine's environment is not imported", n.name)
			continue
		}
		n.setEnv(entry.Key, c.expandMagic(n, entry.Text))
	}
	return nil
}

// readKindFRR makes the files that containerlab makes for its kind frr.
func (c containerlab) readKindFRR(n *node, all levels) error {
	n.setSysctl("net.ipv4.ip_forward", "1")
	n.setSysctl("net.ipv6.conf.all.forwarding", "1")
	var names []string
	for _, daemon := range all.last("extras").Get("frr").Get("daemons").Children() {
		if daemon.Text != "watchfrr" && !slices.Contains(network.FRRDaemonNames, daemon.Text) {
			return n.errorf(daemon.Line, "FRR has no daemon %.60q%s", daemon.Text, suggest.Hint(daemon.Text, network.FRRDaemonNames))
		}
		names = append(names, daemon.Text)
	}
	if len(names) == 0 {
		names = network.FRRDaemonNames
	}
	n.setup.Files = append(n.setup.Files, daemonsFile(names))

	startup := all.last("startup-config")
	if startup == nil {
		return nil
	}
	config := startup.Text
	if !strings.Contains(config, "\n") {
		file := c.files.resolve(c.expandMagic(n, startup.Text))
		var err error
		config, err = c.files.text(file)
		if err != nil {
			return n.errorf(startup.Line, "startup-config %s: %v", file, err)
		}
	}
	if strings.Contains(config, "{{") {
		return n.errorf(startup.Line, "its startup-config is a template, and those are not filled in: give the text that it makes")
	}
	n.setup.Files = append(n.setup.Files, network.File{Path: network.FRRConfigFile, Mode: 0o644, Content: []byte(config)})
	return nil
}
