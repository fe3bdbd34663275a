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
    "sudden acceleration": ("accelerated at {}", "braked at {}"),
    "sideways speed towards ego": ("moved sideways towards ego at {}", "moved sideways away from ego at {}"),
    "closing speed on ego": ("closed on ego at {}", "drew away from ego at {}"),
    "room when crossing ahead of ego": ("was set to cross {} ahead of ego", "was set to cross {} behind ego"),
    # These are never below 0, so one phrase serves.
    **{
        words: (phrase, phrase)
        for words, phrase in {
            "time headway": "followed {} behind the car ahead",
            "time to collision": "was {} from hitting the car ahead",
            "time to collision with ego": "was {} from hitting ego",
            "time gap to ego": "kept a time gap of {} to ego",
            "time to reach ego's path": "was {} from reaching ego's path",
            "distance from ego": "was {} from ego",
            "sideways distance from ego": "was {} to one side of ego",
            "sideways speed": "moved sideways at {}",
            "size of jerk": "worked the pedals with a jerk of {}",
            "cornering acceleration": "cornered at {}",
            "rate of turn": "turned at {}",
            "miss distance from ego": "was set to pass {} from ego",
            "braking needed to stop short of ego": "needed {} of braking to stop short of ego",
        }.items()
    },
}
# What a rolling model calls the channels.
CHANNEL_WORDS = {
    "ahead": "distance ahead of ego",
    "left": "distance to ego's left",
    "up": "height above ego",
    "v_ahead": "speed relative to ego",
    "v_left": "sideways speed to the left",
    "v_up": "rate of climb relative to ego",
    "ego_speed": "ego's speed",
    "gap": "gap to the car ahead",
    "closing": "closing speed on the car ahead",
    "headway": "time headway",
    "yaw_rate": "rate of turn to the left",
}
PHRASES |= {words: PHRASES[channel] for channel, words in CHANNEL_WORDS.items() if channel in PHRASES}
