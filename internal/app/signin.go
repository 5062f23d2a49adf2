package app

func (a *App) wireSignIn() {}
