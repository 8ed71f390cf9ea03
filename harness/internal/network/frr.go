package network

import (
	"regexp"
	"slices"
	"strings"

	"github.com/google/shlex"
)

// Where FRR keeps its configuration.
const (
	FRRDir         = "/etc/frr/"
	FRRDaemonsFile = FRRDir + "daemons"
	FRRConfigFile  = FRRDir + "frr.conf"
)

// FRRDaemonNames lists the daemons of all versions, in the order in which they start.
var FRRDaemonNames = []string{
	"mgmtd", "zebra", "bgpd", "ripd", "ripngd", "ospfd", "ospf6d", "isisd", "babeld", "pimd", "pim6d",
	"ldpd", "nhrpd", "eigrpd", "sharpd", "pbrd", "staticd", "bfdd", "fabricd", "vrrpd", "pathd",
}

// frrSections matches a heading in FRR's configuration that needs a daemon of its own.
var frrSections = regexp.MustCompile(`(?m)^\s*(?:router\s+(bgp|ospf6?|isis|rip|ripng|babel|eigrp)\b|(bfd)\s*$)`)

// FRRDaemonsNeeded names the daemon of each such heading in a configuration.
func FRRDaemonsNeeded(config string) []string {
	var names []string
	for _, match := range frrSections.FindAllStringSubmatch(config, -1) {
		names = append(names, match[1]+match[2]+"d")
	}
	return names
}

// FRRDaemon is a daemon that a node starts.
type FRRDaemon struct {
	Name string
	// Instance is empty, or the number of one of several ospfd.
	Instance string
	// Options are all its arguments but the one that sends it to the background.
	Options []string
}

// ParseFRRDaemons returns the daemons that the text of /etc/frr/daemons enables. Like
// FRR's start script, it includes mgmtd, zebra and staticd whatever the text says.
// An installed version need not have them all.
func ParseFRRDaemons(text string) []FRRDaemon {
	variables := shellVariables(text)
	var daemons []FRRDaemon
	for _, name := range FRRDaemonNames {
		always := name == "mgmtd" || name == "zebra" || name == "staticd"
		if !always && slices.Contains([]string{"", "no", "0"}, variables[name]) {
			continue
		}
		options := strings.Fields(variables["frr_global_options"] + " " + variables[name+"_options"])
		options = slices.DeleteFunc(options, func(option string) bool { return option == "-d" || option == "--daemon" })
		if profile := variables["frr_profile"]; profile != "" {
			options = append(options, "-F", profile)
		}
		instances := strings.Fields(strings.ReplaceAll(variables[name+"_instances"], ",", " "))
		if len(instances) == 0 {
			daemons = append(daemons, FRRDaemon{Name: name, Options: options})
		}
		for _, instance := range instances {
			daemons = append(daemons, FRRDaemon{Name: name, Instance: instance, Options: slices.Concat(options, []string{"-n", instance})})
		}
	}
	return daemons
}

// shellVariables returns what the plain assignments of a shell script set.
func shellVariables(script string) map[string]string {
	variables := map[string]string{}
	for _, words := range shellLines(script) {
		for _, word := range words {
			name, value, assigns := strings.Cut(word, "=")
			if assigns {
				variables[name] = strings.TrimSuffix(value, ";")
			}
		}
	}
	return variables
}

// shellLines returns the words of each line of a script. A line with an open quote
// gives the words before it.
func shellLines(script string) [][]string {
	var lines [][]string
	for line := range strings.Lines(strings.ReplaceAll(script, "\\\n", " ")) {
		words, _ := shlex.Split(line)
		lines = append(lines, words)
	}
	return lines
}

// FRRDaemons returns the daemons that the node's files enable.
func (s *Setup) FRRDaemons() []FRRDaemon {
	text, _ := s.File(FRRDaemonsFile)
	return ParseFRRDaemons(text)
}

var daemonsFileMention = regexp.MustCompile(`frr/daemons\b`)

// EditsFRRDaemons reports whether the node's commands may enable other daemons than its files do.
func (s *Setup) EditsFRRDaemons() bool { return daemonsFileMention.MatchString(s.Commands()) }

// FRRConfig returns frr.conf or, without that, the files of the daemons that may run.
func (s *Setup) FRRConfig() string {
	config, integrated := s.File(FRRConfigFile)
	if integrated {
		return config
	}
	daemons := s.FRRDaemons()
	_, listed := s.File(FRRDaemonsFile)
	if !listed || s.EditsFRRDaemons() {
		daemons = nil
		for _, name := range FRRDaemonNames {
			daemons = append(daemons, FRRDaemon{Name: name})
		}
	}
	for _, d := range daemons {
		name := strings.TrimSuffix(d.Name+"-"+d.Instance, "-")
		own, found := s.File(FRRDir + name + ".conf")
		if found {
			config += own + "\n"
		}
	}
	return config
}

// scriptedFRRConfig returns the lines that the node's commands may give to FRR: the
// arguments of vtysh, and the commands' whole text for the sake of here-documents.
func (s *Setup) scriptedFRRConfig() string {
	commands := s.Commands()
	if !strings.Contains(commands, "vtysh") && !strings.Contains(commands, FRRDir) {
		return ""
	}
	var config strings.Builder
	for _, words := range shellLines(commands) {
		if !slices.ContainsFunc(words, func(word string) bool { return strings.HasSuffix(word, "vtysh") }) {
			config.WriteString(strings.Join(words, " ") + "\n")
			continue
		}
		for i, word := range words[1:] {
			switch {
			case words[i] == "-c":
				config.WriteString(word + "\n")
			case words[i] == "-f" && strings.HasPrefix(word, FRRDir):
				file, _ := s.File(word)
				config.WriteString(file + "\n")
			}
		}
	}
	return config.String()
}
