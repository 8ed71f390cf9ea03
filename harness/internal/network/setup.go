package network

import "io/fs"

// Setup is how a node of a user's lab starts. It holds copies of the user's files,
// so nothing that the node does can change them.
type Setup struct {
	// Image is the container image that the lab names, if any.
	Image string
	// Software is the routing software that the node's files or image point to.
	Software Software
	// Autostart says that the image starts the software by itself, as FRR's does.
	// Otherwise Command, Exec or Script start it.
	Autostart bool
	// Files are laid over the node's root directory, in order.
	Files []File
	// Env holds NAME=value entries.
	Env     []string
	Sysctls []Sysctl
	// Entrypoint and Command replace those of the image.
	Entrypoint, Command []string
	// Exec holds commands to run in turn once the node is up. No shell reads them.
	Exec [][]string
	// Script is a shell script to run once the node is up. Its authors expect bash.
	Script string
}

// Software is a routing suite.
type Software string

// The kinds of software. A plain Linux node has none.
const (
	NoSoftware Software = ""
	FRR        Software = "frr"
	BIRD       Software = "bird"
)

// File is a file or, if its Mode says so, a directory inside a node.
type File struct {
	// Path is absolute and clean.
	Path    string
	Mode    fs.FileMode
	Content []byte
}

// Sysctl is a kernel setting, such as net.ipv4.ip_forward = 1.
type Sysctl struct{ Key, Value string }
