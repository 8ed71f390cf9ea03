package labfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
)

// What Kathara sets in every node, and in one with and without IPv6.
var (
	katharaSysctls = []string{
		"net.ipv4.ip_forward=1", "net.ipv4.icmp_ratelimit=0",
		"net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.default.rp_filter=0",
	}
	withIPv6    = []string{"net.ipv6.conf.all.forwarding=1", "net.ipv6.conf.all.accept_ra=0", "net.ipv6.icmp.ratelimit=0"}
	withoutIPv6 = []string{"net.ipv6.conf.default.disable_ipv6=1", "net.ipv6.conf.all.disable_ipv6=1"}
)

// finishNode adds what lies beside lab.conf.
func (k *kathara) finishNode(n *node) error {
	dev := k.devices[n]
	k.setSysctls(n, dev)
	if err := k.readScripts(n, dev); err != nil {
		return n.errorf(dev.line, "%w", err)
	}
	if err := k.copyFolders(n); err != nil {
		return n.errorf(dev.line, "cannot copy %w", err)
	}
	// Kathara's images start nothing, and hosts are often given the routers' image.
	n.setup.Software = configuredSoftware(n.setup)
	k.completeSoftware(n)
	return nil
}

func (k *kathara) setSysctls(n *node, dev *device) {
	ipv6 := withIPv6
	if dev.noIPv6 {
		ipv6 = withoutIPv6
	}
	for _, setting := range slices.Concat(katharaSysctls, ipv6) {
		key, value, _ := strings.Cut(setting, "=")
		n.setSysctl(key, value)
	}
	for _, setting := range dev.sysctls {
		k.addSysctl(n, setting.Key, setting.Value)
	}
}

// readScripts joins the scripts in the order in which Kathara runs them.
func (k *kathara) readScripts(n *node, dev *device) error {
	var scripts []string
	for _, name := range []string{"shared.startup", n.name + ".startup"} {
		file := k.files.resolve(name)
		text, err := k.files.text(file)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err != nil {
			return fmt.Errorf("%s: %w", file, err)
		}
		scripts = append(scripts, text)
	}
	scripts = append(scripts, dev.exec...)
	if len(scripts) == 1 {
		n.setup.Script = scripts[0]
		return nil
	}
	for _, script := range scripts {
		// In a subshell, an exit or a cd in one does not touch the next. The colon is
		// for a script that holds only comments.
		n.setup.Script += "(:\n" + script + "\n)\n"
	}
	return nil
}

func (k *kathara) copyFolders(n *node) error {
	own := k.files.resolve(n.name)
	shared := k.files.resolve("shared")
	if isDir(own) {
		if err := k.files.copy(n.setup, own, "/"); err != nil {
			return err
		}
	}
	if isDir(shared) {
		if err := k.files.copy(n.setup, shared, "/shared"); err != nil {
			return err
		}
		k.notes.add("each node has its own copy of the folder shared, and does not see what another writes there", "")
	}
	if isDir(own) && strings.Contains(n.setup.Script, "/hostlab/") {
		return k.files.copy(n.setup, own, "/hostlab/"+n.name)
	}
	return nil
}

// noteOtherFiles names what Kathara would act on, or what its author may think it does.
func (k *kathara) noteOtherFiles() {
	entries, _ := os.ReadDir(k.files.dir) // lab.conf has been read from it
	for _, entry := range entries {
		name := entry.Name()
		owner, isStartup := strings.CutSuffix(name, ".startup")
		switch {
		case name == "lab.dep":
			k.notes.add("lab.dep is ignored, and all nodes start together", "")
		case name == "lab.ext":
			k.notes.add(leavesLab, name)
		case strings.HasSuffix(name, ".shutdown"):
			k.notes.add("shutdown scripts are not run", name)
		case isStartup && owner != "shared" && k.byName[owner] == nil:
			k.notes.add("scripts for nodes that lab.conf does not name are not run", name)
		}
	}
}
