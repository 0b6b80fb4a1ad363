"""Distribution trees and forests."""
