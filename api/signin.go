package api

func (s *Server) signInRoutes() {}
