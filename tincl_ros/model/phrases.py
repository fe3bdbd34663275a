"""What a driver would say of a quantity: one phrase for values of 0 and above, and one for those below."""

# Each takes the value's size, with its unit.
PHRASES = {
    "speed": ("drove at {}", "reversed at {}"),
    "acceleration": ("accelerated at {}", "braked at {}"),
    "jerk": ("built up acceleration at {}", "built up braking at {}"),
    "ahead": ("was {} ahead of ego", "was {} behind ego"),
    "left": ("was {} to ego's left", "was {} to ego's right"),
    "up": ("was {} above ego", "was {} below ego"),
    "v_ahead": ("drove {} faster than ego", "drove {} slower than ego"),
    "v_left": ("moved left at {}", "moved right at {}"),
    "v_up": ("climbed {} faster than ego", "climbed {} slower than ego"),
    "relative acceleration": ("gained speed on ego at {}", "lost speed against ego at {}"),
    "sideways acceleration": ("swerved left at {}", "swerved right at {}"),
    "yaw_rate": ("turned left at {}", "turned right at {}"),
    "gap": ("kept {} from the car ahead", "overlapped the car ahead by {}"),
    "closing": ("closed on the car ahead at {}", "fell back from the car ahead at {}"),
    "ego_speed": ("ego drove at {}", "ego reversed at {}"),
    "ego's acceleration": ("ego accelerated at {}", "ego braked at {}"),
}
