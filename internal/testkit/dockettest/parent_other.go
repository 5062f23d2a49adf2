//go:build !linux

package dockettest

import "os/exec"

func dieWithParent(*exec.Cmd) {}
