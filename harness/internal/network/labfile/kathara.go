package labfile

import (
	"fmt"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/syntax"
)

// kathara reads one lab.conf, and what lies beside it, into a draft.
type kathara struct {
	*draft
	// domains lists the collision domains in the order of their first mention.
	domains      []*domain
	domainByName map[string]*domain
	devices      map[*node]*device
}

// domain is a collision domain.
type domain struct {
	name string
	line int
	ends []end
}

// device is what lab.conf says of a node that can be applied only at the end.
type device struct {
	line    int
	noIPv6  bool
	sysctls []network.Sysctl
	exec    []string
}

var (
	deviceLine   = regexp.MustCompile(`^([\w][\w.-]*)\s*\[\s*(\w+)\s*\]\s*=(.*)$`)
	metadataLine = regexp.MustCompile(`^(LAB_\w+)\s*=(.*)$`)
	domainName   = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.-]*$`)
	// quotedValue matches a value in quotes, and bareValue any other, each with its comment.
	quotedValue = regexp.MustCompile(`^(?:"(.*?)"|'(.*?)'|[“‘](.*?)[”’])\s*(?:#.*)?$`)
	bareValue   = regexp.MustCompile(`^(.*?)(?:\s+#.*)?$`)
)

// unquote returns a value without its quotes and the comment after it.
func unquote(value string) string {
	value = strings.TrimSpace(value)
	quoted := quotedValue.FindStringSubmatch(value)
	if quoted != nil {
		return strings.Join(quoted[1:], "")
	}
	return bareValue.FindStringSubmatch(value)[1]
}

func (d *draft) readKathara(text string) error {
	k := &kathara{draft: d, domainByName: map[string]*domain{}, devices: map[*node]*device{}}
	dir, err := filepath.Abs(d.files.dir)
	if err != nil {
		return err
	}
	d.name = filepath.Base(dir)
	for i, line := range strings.Split(text, "\n") {
		if err := k.readLine(strings.TrimSpace(line), i+1); err != nil {
			return err
		}
	}
	for _, n := range d.nodes {
		if err := k.finishNode(n); err != nil {
			return err
		}
	}
	k.noteOtherFiles()
	for _, shared := range k.domains {
		if err := k.connect(shared); err != nil {
			return err
		}
	}
	return nil
}

func (k *kathara) readLine(text string, line int) error {
	if text == "" || text[0] == '#' {
		return nil
	}
	metadata := metadataLine.FindStringSubmatch(text)
	if metadata != nil {
		if metadata[1] == "LAB_NAME" && unquote(metadata[2]) != "" {
			k.name = unquote(metadata[2])
		}
		return nil
	}
	parts := deviceLine.FindStringSubmatch(text)
	if parts == nil {
		return syntax.Errorf(line, `%.80q is neither NODE[0]="SEGMENT" nor NODE[OPTION]="VALUE"`, text)
	}
	n, err := k.nodeNamed(parts[1], line)
	if err != nil {
		return err
	}
	value := strings.TrimSpace(unquote(parts[3]))
	number, err := strconv.Atoi(parts[2])
	if err == nil {
		return k.attach(n, number, value, line)
	}
	return k.readOption(n, strings.ToLower(parts[2]), value, line)
}

func (k *kathara) nodeNamed(name string, line int) (*node, error) {
	if name == "shared" {
		return nil, syntax.Errorf(line, `no node can be named "shared", which is the folder that all of them get`)
	}
	if k.byName[name] != nil {
		return k.byName[name], nil
	}
	n, err := k.addNode(name, &network.Setup{Image: "kathara/base"}, line)
	if err != nil {
		return nil, err
	}
	k.devices[n] = &device{line: line}
	return n, nil
}

// attach takes in a value that is DOMAIN or DOMAIN/MAC.
func (k *kathara) attach(n *node, number int, value string, line int) error {
	name, mac, _ := strings.Cut(value, "/")
	if !domainName.MatchString(name) {
		return n.errorf(line, "%.60q is no name for a collision domain, which has only letters, digits and underscores", name)
	}
	e, err := n.newEnd("eth"+strconv.Itoa(number), mac, line)
	if err != nil {
		return err
	}
	if k.domainByName[name] == nil {
		k.domainByName[name] = &domain{name: name, line: line}
		k.domains = append(k.domains, k.domainByName[name])
	}
	k.domainByName[name].ends = append(k.domainByName[name].ends, e)
	return nil
}

func (k *kathara) readOption(n *node, option, value string, line int) error {
	var err error
	switch option {
	case "image":
		n.setup.Image = value
	case "exec":
		k.devices[n].exec = append(k.devices[n].exec, value)
	case "entrypoint":
		n.setup.Entrypoint, err = splitCommand(n, value, line)
	case "args":
		n.setup.Command, err = splitCommand(n, value, line)
	case "ipv6", "bridged":
		return k.readSwitch(n, option, value, line)
	case "sysctl", "env":
		return k.readAssignment(n, option, value, line)
	case "volume":
		return k.readVolume(n, value, line)
	case "port":
		k.notes.add(noPorts, n.name)
	case "num_terms":
		// It says how many windows to open.
	default:
		k.notes.add(fmt.Sprintf("the option %.60q is ignored", option), n.name)
	}
	return err
}

func (k *kathara) readSwitch(n *node, option, value string, line int) error {
	word := strings.ToLower(value)
	on := slices.Contains([]string{"true", "yes", "on", "t", "y", "1"}, word)
	off := slices.Contains([]string{"false", "no", "off", "f", "n", "0"}, word)
	switch {
	case !on && !off:
		return n.errorf(line, "%s must be true or false, and is %.60q", option, value)
	case option == "ipv6":
		k.devices[n].noIPv6 = off
	case on:
		k.notes.add(noManagement, n.name)
	}
	return nil
}

func (k *kathara) readAssignment(n *node, option, assignment string, line int) error {
	name, value, assigns := strings.Cut(assignment, "=")
	name = strings.TrimSpace(name)
	switch {
	case !assigns || name == "":
		return n.errorf(line, "%s must be NAME=value, and is %.60q", option, assignment)
	case option == "env":
		n.setEnv(name, value)
	default:
		k.devices[n].sysctls = append(k.devices[n].sysctls, network.Sysctl{Key: name, Value: strings.TrimSpace(value)})
	}
	return nil
}

func (k *kathara) readVolume(n *node, value string, line int) error {
	parts := strings.Split(value, "|")
	if len(parts) < 2 || parts[0] == "" || !path.IsAbs(parts[1]) {
		return n.errorf(line, "volume must be SOURCE|TARGET with an absolute target, and is %.80q", value)
	}
	if err := k.files.copy(n.setup, k.files.resolve(parts[0]), path.Clean(parts[1])); err != nil {
		return n.errorf(line, "cannot copy the volume %w", err)
	}
	return nil
}

// connect makes a link of a domain with two nodes, and a segment of any other. One with
// a single node is a stub network, whose interface must exist and have carrier.
func (k *kathara) connect(shared *domain) error {
	if len(shared.ends) == 2 && shared.ends[0].node != shared.ends[1].node {
		return k.addLink(link{ends: [2]end(shared.ends)}, shared.line)
	}
	segment, err := k.addNode(shared.name, nil, shared.line)
	if err != nil {
		return err
	}
	for _, e := range shared.ends {
		if err := k.addLink(link{ends: [2]end{e, {node: segment}}}, shared.line); err != nil {
			return err
		}
	}
	return nil
}
