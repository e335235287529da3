"""Any planner's itinerary as files for other tools: maps, spreadsheets and ground stations."""
